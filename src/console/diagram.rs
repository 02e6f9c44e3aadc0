//! A small graph as SVG. `layout-rs` computes the layout only; the markup is written and escaped
//! here.

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use maud::{Html, html};
use unicode_width::UnicodeWidthStr;

use crate::model::Kind;
use crate::util::names::shorten;

const MAX_LABEL_LENGTH: usize = 30;
/// The width of a character in the stylesheet's monospace label font.
const LETTER_WIDTH: f64 = 7.3;
const NODE_HEIGHT: f64 = 44.;
const LINE_HEIGHT: f64 = 15.;
const MARGIN: f64 = 8.;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct NodeId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Emphasis {
    Plain,
    /// What the page is about.
    Strong,
    /// A disabled entity, or a node that summarises several.
    Muted,
    Allow,
    Deny,
}

struct DiagramNode {
    /// Shown above the label, and the node's CSS class.
    kind: &'static str,
    label: String,
    /// The label as it is drawn.
    lines: Vec<String>,
    link: Option<String>,
    emphasis: Emphasis,
}

/// Drawn from left to right. It is meant for a few dozen nodes: callers summarise the rest.
pub struct Diagram {
    title: String,
    nodes: Vec<DiagramNode>,
    edges: Vec<(NodeId, NodeId, String)>,
}

impl Diagram {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), nodes: Vec::new(), edges: Vec::new() }
    }

    pub fn node(
        &mut self,
        kind: Kind,
        label: impl Into<String>,
        link: Option<String>,
        emphasis: Emphasis,
    ) -> NodeId {
        self.captioned_node(kind.singular(), label, link, emphasis)
    }

    /// A node for something that has no [`Kind`].
    pub fn captioned_node(
        &mut self,
        kind: &'static str,
        label: impl Into<String>,
        link: Option<String>,
        emphasis: Emphasis,
    ) -> NodeId {
        self.multiline_node(kind, &[label.into()], link, emphasis)
    }

    /// A captioned node whose label has several parts, each on a line of its own.
    pub fn multiline_node(
        &mut self,
        kind: &'static str,
        parts: &[String],
        link: Option<String>,
        emphasis: Emphasis,
    ) -> NodeId {
        let lines = parts.iter().map(|part| shorten(part, MAX_LABEL_LENGTH).to_string()).collect();
        self.nodes.push(DiagramNode { kind, label: parts.join(" "), lines, link, emphasis });
        NodeId(self.nodes.len() - 1)
    }

    /// Two nodes are joined once: a second edge between them is left out.
    pub fn edge(&mut self, from: NodeId, to: NodeId, label: impl Into<String>) {
        let joins = |(a, b, _): &(_, _, _)| [(from, to), (to, from)].contains(&(*a, *b));
        if from != to && !self.edges.iter().any(joins) {
            self.any_edge(from, to, label);
        }
    }

    /// Unlike [`Self::edge`], also draws loops and parallel edges.
    pub fn any_edge(&mut self, from: NodeId, to: NodeId, label: impl Into<String>) {
        self.edges.push((from, to, label.into()));
    }

    pub fn render(&self) -> Html {
        if self.nodes.is_empty() {
            return html! {};
        }
        let (positions, edges) = self.lay_out();
        let corners =
            positions.iter().flat_map(|position| <[Point; 2]>::from(position.bbox(false)));
        let label_edges = edges.labels.iter().flat_map(|(at, text)| {
            let half = Point::new(text.width() as f64 * LETTER_WIDTH / 2., 8.);
            [at.sub(half), at.add(half)]
        });
        let points: Vec<Point> = corners.chain(label_edges).chain(edges.bends).collect();
        let span = |of: fn(&Point) -> f64| {
            let least = points.iter().map(of).fold(f64::MAX, f64::min) - MARGIN;
            (
                least.floor(),
                (points.iter().map(of).fold(f64::MIN, f64::max) + MARGIN - least).ceil(),
            )
        };
        let ((left, width), (top, height)) = (span(|it| it.x), span(|it| it.y));
        let named = |id: &NodeId| format!("{} {}", self.nodes[id.0].kind, self.nodes[id.0].label);
        html! {
            figure.diagram {
                div.scroll tabindex="0" {
                    svg role="group" aria-label=(self.title) width=(width) height=(height)
                        viewBox=(format!("{left} {top} {width} {height}")) {
                        marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6"
                            markerHeight="6" orient="auto-start-reverse" { path d="M0 0 8 4 0 8z" {} }
                        @for (curve, heads) in &edges.curves {
                            path.edge d=(curve) marker-start=[heads.0.then_some("url(#arrow)")]
                                marker-end=[heads.1.then_some("url(#arrow)")] {}
                        }
                        @for (at, text) in &edges.labels {
                            text.edge-label x=(at.x.round()) y=(at.y.round()) { (text) }
                        }
                        @for (node, position) in self.nodes.iter().zip(&positions) { (node.draw(position)) }
                    }
                }
                details {
                    summary { "The diagram as text" }
                    ul { @for (from, to, label) in &self.edges {
                        li { (named(from)) " → " @if !label.is_empty() { (label) " → " } (named(to)) }
                    } }
                }
            }
        }
    }

    fn lay_out(&self) -> (Vec<Position>, EdgePaths) {
        let mut graph = VisualGraph::new(Orientation::LeftToRight);
        let style = StyleAttr { font_size: 7, ..StyleAttr::simple() };
        let add = |node: &DiagramNode| {
            let letters = node
                .lines
                .iter()
                .map(|line| line.width())
                .max()
                .unwrap_or_default()
                .max(if node.kind == Kind::Rule.singular() { 11 } else { 8 });
            let height = NODE_HEIGHT + LINE_HEIGHT * node.lines.len().saturating_sub(1) as f64;
            let size = Point::new(letters as f64 * LETTER_WIDTH + 20., height);
            let shape = ShapeKind::new_box("");
            let mut element = Element::create(shape, style.clone(), Orientation::TopToBottom, size);
            element.pos = Position::new(Point::zero(), size, Point::zero(), Point::new(36., 18.));
            graph.add_node(element)
        };
        let handles: Vec<_> = self.nodes.iter().map(add).collect();
        for (from, to, label) in &self.edges {
            let label = shorten(label, MAX_LABEL_LENGTH);
            let arrow = Arrow { look: style.clone(), ..Arrow::simple(&label) };
            graph.add_edge(arrow, handles[from.0], handles[to.0]);
        }
        let mut edges = EdgePaths::default();
        graph.do_it(false, false, false, &mut edges);
        (handles.into_iter().map(|handle| graph.pos(handle)).collect(), edges)
    }
}

impl DiagramNode {
    fn draw(&self, position: &Position) -> Html {
        let emphasis = match self.emphasis {
            Emphasis::Plain => "",
            Emphasis::Strong => "strong",
            Emphasis::Muted => "faint",
            Emphasis::Allow => "allows",
            Emphasis::Deny => "denies",
        };
        let ((corner, _), size, middle) =
            (position.bbox(false), position.size(false), position.center());
        let shape = html! {
            g class={ "node " (self.kind) " " (emphasis) } {
                title { (self.label) }
                rect x=(corner.x.round()) y=(corner.y.round()) width=(size.x.round()) height=(size.y) rx="8" {}
                text.kind x=(middle.x.round()) y=(corner.y.round() + 16.) {
                    @match self.emphasis { Emphasis::Allow => "✓ allow ", Emphasis::Deny => "✕ deny ", _ => {} }
                    (self.kind)
                }
                @for (at, line) in self.lines.iter().enumerate() {
                    text.name x=(middle.x.round()) y=(corner.y.round() + 34. + LINE_HEIGHT * at as f64) { (line) }
                }
            }
        };
        html! { @if let Some(link) = &self.link { a href=(link) { (shape) } } @else { (shape) } }
    }
}

/// The edges as the layout draws them.
#[derive(Default)]
struct EdgePaths {
    /// Path data, and whether the start and the end have a head.
    curves: Vec<(String, (bool, bool))>,
    bends: Vec<Point>,
    labels: Vec<(Point, String)>,
}

impl RenderBackend for EdgePaths {
    fn draw_text(&mut self, at: Point, text: &str, _: &StyleAttr) {
        if !text.is_empty() {
            self.labels.push((at, text.to_owned()));
        }
    }

    /// The first pair is a point and its control point. The others have the control point first.
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        let step = |(at, (a, b)): (usize, &(Point, Point))| {
            let (before, between) = [("M", "C"), (" ", " "), ("S", " ")][at.min(2)];
            format!("{before}{:.1} {:.1}{between}{:.1} {:.1}", a.x, a.y, b.x, b.y)
        };
        self.curves.push((path.iter().enumerate().map(step).collect(), heads));
        self.bends.extend(path.iter().skip(1).map(|pair| pair.1));
    }

    fn draw_rect(
        &mut self,
        _: Point,
        _: Point,
        _: &StyleAttr,
        _: Option<String>,
        _: Option<ClipHandle>,
    ) {
    }

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
