//! Tags, certifications and services that a condition misses by a typo, on either side.

use std::collections::{BTreeMap, BTreeSet};

use super::rules::LintRule;
use super::typos::{Spelling, skeleton};
use super::values::{StoredValue, distinct};
use super::{Code, FindingSubject, LintFinding, pii};
use crate::condition::Function;
use crate::model::Model;
use crate::rdf::{Node, vocab};
use crate::util::names::{fold, normalize};

/// The classifications that OpenMetadata ships. A question may carry them though no asset does.
pub const SHIPPED_TAGS: &[&str] = &[
    "PII.None",
    "PII.NonSensitive",
    "PII.Sensitive",
    "PersonalData.Personal",
    "PersonalData.SpecialCategory",
    "Tier.Tier1",
    "Tier.Tier2",
    "Tier.Tier3",
    "Tier.Tier4",
    "Tier.Tier5",
];
const SHIPPED_CERTIFICATIONS: &[&str] =
    &["Certification.Bronze", "Certification.Gold", "Certification.Silver"];

/// A kind of value that conditions name.
#[derive(Clone, Copy, PartialEq)]
enum Label {
    Tag,
    Certification,
    ServiceTag,
    ServiceName,
    ServiceType,
}

impl Label {
    const ALL: [Self; 5] =
        [Self::Tag, Self::Certification, Self::ServiceTag, Self::ServiceName, Self::ServiceType];

    fn read_by(function: Function) -> Option<Self> {
        Some(match function {
            Function::MatchAnyTag | Function::MatchAllTags => Self::Tag,
            Function::MatchAnyCertification => Self::Certification,
            Function::MatchAnyServiceTag => Self::ServiceTag,
            Function::MatchAnyServiceName => Self::ServiceName,
            Function::MatchAnyServiceType => Self::ServiceType,
            _ => return None,
        })
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Tag => "tag",
            Self::Certification => "certification",
            Self::ServiceTag => "service tag",
            Self::ServiceName => "service name",
            Self::ServiceType => "service type",
        }
    }

    fn shipped(self) -> &'static [&'static str] {
        match self {
            Self::Tag | Self::ServiceTag => SHIPPED_TAGS,
            Self::Certification => SHIPPED_CERTIFICATIONS,
            Self::ServiceName | Self::ServiceType => &[],
        }
    }

    /// The form in which the engine compares it.
    fn compared(self, text: &str) -> String {
        if self == Self::ServiceType { fold(text) } else { normalize(text) }.into_owned()
    }

    fn stored(self, model: &Model) -> Vec<StoredValue<'_>> {
        // A service is its own service, so its own tags and name count.
        let (property, of_services): (&Node, Option<&Node>) = match self {
            Self::Tag => (&vocab::HAS_TAG, None),
            Self::Certification => (&vocab::CERTIFICATION, None),
            Self::ServiceTag => (&vocab::HAS_SERVICE_TAG, Some(&vocab::HAS_TAG)),
            Self::ServiceName => (&vocab::SERVICE_NAME, Some(&vocab::FULLY_QUALIFIED_NAME)),
            Self::ServiceType => (&vocab::SERVICE_TYPE, None),
        };
        let own = of_services.into_iter().flat_map(|own| {
            let types = model.graph.links(&vocab::RESOURCE_TYPE);
            let services = types.filter(|(_, name)| fold(name.value()).ends_with("service"));
            services
                .flat_map(move |(it, _)| model.graph.objects(it, own).map(move |value| (it, value)))
        });
        distinct(model, model.graph.links(property).chain(own), |text| self.compared(text))
    }
}

/// One place where a condition names a value.
struct Mention<'a> {
    rule: &'a Node,
    restricts: bool,
    /// The arguments of the call, if it holds when any one of them matches.
    alternatives: &'a [Node],
}

pub fn near_misses(model: &Model, rules: &[LintRule]) -> Vec<LintFinding> {
    let mut findings = Vec::new();
    for label in Label::ALL {
        let named = mentions(label, rules);
        if named.is_empty() && label != Label::Tag {
            continue;
        }
        let shipped = label.shipped().iter().map(|name| Spelling::new(name)).collect();
        let review = LabelReview { model, label, stored: label.stored(model), shipped, named };
        let mut reported = BTreeSet::new();
        for (name, mentions) in &review.named {
            let name = Spelling::new(name);
            if review.is_shipped(&name.text) || review.is_stored(&name.text) {
                findings.extend(review.stored_typos(&name, mentions, &mut reported));
            } else {
                findings.extend(review.typo_in_rule(&name, mentions));
            }
        }
        if label == Label::Tag {
            let is_settled = |tag: &str| reported.contains(tag) || review.named.contains_key(tag);
            findings.extend(pii::near_misses(model, rules, &review.stored, is_settled));
        }
    }
    findings
}

fn mentions<'a>(label: Label, rules: &'a [LintRule]) -> BTreeMap<String, Vec<Mention<'a>>> {
    let mut named: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for rule in rules {
        for call in rule.calls().into_iter().filter(|it| Label::read_by(it.function) == Some(label))
        {
            let alternatives =
                if call.function == Function::MatchAllTags { &[] } else { call.names };
            for name in call.names {
                let mention = Mention { rule: rule.node, restricts: call.restricts, alternatives };
                named.entry(label.compared(name.value())).or_default().push(mention);
            }
        }
    }
    named
}

struct LabelReview<'a> {
    model: &'a Model,
    label: Label,
    stored: Vec<StoredValue<'a>>,
    shipped: Vec<Spelling>,
    named: BTreeMap<String, Vec<Mention<'a>>>,
}

impl LabelReview<'_> {
    fn is_shipped(&self, text: &str) -> bool {
        self.label.shipped().contains(&text)
    }

    fn is_stored(&self, text: &str) -> bool {
        self.stored.binary_search_by(|value| value.spelling.text.as_str().cmp(text)).is_ok()
    }

    fn also_lists(&self, mention: &Mention, text: &str) -> bool {
        mention.alternatives.iter().any(|name| self.label.compared(name.value()) == text)
    }

    /// For a name that nothing has.
    fn typo_in_rule(&self, name: &Spelling, mentions: &[Mention]) -> Vec<LintFinding> {
        let stored = || self.stored.iter().map(|value| &value.spelling);
        let known = || self.shipped.iter().chain(stored());
        let mut meant: Vec<&Spelling> = known().filter(|it| name.looks_like(it)).collect();
        meant.extend(stored().filter(|it| name.is_typo_of(it)));
        meant.extend(self.shipped.iter().filter(|it| name.is_near(it)));
        // A bare `Gold` is a usual certification, so only tags are held to the shipped names.
        let qualified = self.shipped.iter().filter(|_| self.label != Label::Certification);
        meant.extend(stored().chain(qualified).filter(|it| is_part_or_list(&name.text, &it.text)));
        let finding = |mention: &Mention| {
            let meant = &meant.iter().find(|it| !self.also_lists(mention, &it.text))?.text;
            let (noun, name) = (self.label.noun(), &name.text);
            let message = format!("its condition names the {noun} {name:?}, which nothing has");
            let remedy =
                format!("write {meant:?} if that is meant, or correct what has that {noun}");
            Some(LintFinding::new(
                Code::NearMiss,
                FindingSubject::of(self.model, mention.rule),
                &message,
                &remedy,
            ))
        };
        mentions.iter().filter_map(finding).collect()
    }

    /// For a name that is real: the stored values that escape a restriction on it by a typo.
    fn stored_typos(
        &self,
        name: &Spelling,
        mentions: &[Mention],
        reported: &mut BTreeSet<String>,
    ) -> Vec<LintFinding> {
        let mut findings = Vec::new();
        for value in &self.stored {
            let (own, text) = (&value.spelling, &value.spelling.text);
            let is_misspelt =
                if self.is_shipped(&name.text) { own.is_near(name) } else { own.is_typo_of(name) };
            // A value that a rule names is meant, unless it only looks like this one.
            let is_meant = || self.is_shipped(text) || self.named.contains_key(text);
            let both_shipped = || self.is_shipped(text) && self.is_shipped(&name.text);
            if !is_misspelt || both_shipped() || (is_meant() && !own.looks_like(name)) {
                continue;
            }
            let escaped = mentions.iter().find(|it| it.restricts && !self.also_lists(it, text));
            if let Some(mention) = escaped.filter(|_| reported.insert(text.clone())) {
                let message = format!(
                    "its {} {text:?}{} is not the {:?} that {} names",
                    self.label.noun(),
                    value.others(),
                    name.text,
                    FindingSubject::of(self.model, mention.rule),
                );
                let remedy = "if they mean the same, spell them alike";
                let subject = FindingSubject::of(self.model, value.holder);
                findings.push(LintFinding::new(Code::NearMiss, subject, &message, remedy));
            }
        }
        findings
    }
}

/// Whether `name` is the start or end of the qualified name `real`, as `PII.*` and `Sensitive` are
/// of `PII.Sensitive`, or a list that holds it.
fn is_part_or_list(name: &str, real: &str) -> bool {
    if name.contains([',', ';', '|']) {
        return name.split([',', ';', '|']).any(|item| item.trim() == real);
    }
    let wanted = skeleton(name);
    let mut parts = real.match_indices('.').flat_map(|(dot, _)| [&real[..dot], &real[dot..]]);
    parts.any(|part| skeleton(part) == wanted)
}
