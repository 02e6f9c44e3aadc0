//! The rules, as in section 4.3 of the OWL 2 Profiles.

/// `axiom` is matched against the schema. Each match turns `body` and `head` into a rule.
///
/// `LIST` stands for an RDF list, and `?item` for a member. A body that ends with `...` is repeated
/// for every member, and its `?from` and `?to` then form a chain from `?first` to `?last`. Otherwise
/// each member gives a rule of its own.
pub struct Template {
    pub name: &'static str,
    pub axiom: &'static str,
    pub body: &'static str,
    pub head: &'static str,
}

macro_rules! templates {
    ($($name:literal: $axiom:literal, $body:literal => $head:literal;)*) => {
        pub const TEMPLATES: &[Template] =
            &[$(Template { name: $name, axiom: $axiom, body: $body, head: $head }),*];
    };
}

templates! {
    "prp-dom":  "?p rdfs:domain ?c",                    "?x ?p ?y"               => "?x a ?c";
    "prp-rng":  "?p rdfs:range ?c",                     "?x ?p ?y"               => "?y a ?c";
    "prp-symp": "?p a owl:SymmetricProperty",           "?x ?p ?y"               => "?y ?p ?x";
    "prp-trp":  "?p a owl:TransitiveProperty",          "?x ?p ?y . ?y ?p ?z"    => "?x ?p ?z";
    "prp-spo1": "?p1 rdfs:subPropertyOf ?p2",           "?x ?p1 ?y"              => "?x ?p2 ?y";
    "prp-spo2": "?p owl:propertyChainAxiom LIST",       "?from ?item ?to ..."    => "?first ?p ?last";
    "prp-eqp1": "?p1 owl:equivalentProperty ?p2",       "?x ?p1 ?y"              => "?x ?p2 ?y";
    "prp-eqp2": "?p1 owl:equivalentProperty ?p2",       "?x ?p2 ?y"              => "?x ?p1 ?y";
    "prp-pdw":  "?p1 owl:propertyDisjointWith ?p2",     "?x ?p1 ?y . ?x ?p2 ?y"  => "false";
    "prp-inv1": "?p1 owl:inverseOf ?p2",                "?x ?p1 ?y"              => "?y ?p2 ?x";
    "prp-inv2": "?p1 owl:inverseOf ?p2",                "?x ?p2 ?y"              => "?y ?p1 ?x";

    "cls-int1": "?c owl:intersectionOf LIST",           "?y a ?item ..."         => "?y a ?c";
    "cls-int2": "?c owl:intersectionOf LIST",           "?y a ?c"                => "?y a ?item";
    "cls-uni":  "?c owl:unionOf LIST",                  "?y a ?item"             => "?y a ?c";
    "cls-oo":   "?c owl:oneOf LIST",                    ""                       => "?item a ?c";
    "cls-svf1": "?x owl:someValuesFrom ?y . ?x owl:onProperty ?p", "?u ?p ?v . ?v a ?y" => "?u a ?x";
    "cls-avf":  "?x owl:allValuesFrom ?y . ?x owl:onProperty ?p",  "?u a ?x . ?u ?p ?v" => "?v a ?y";
    "cls-hv1":  "?x owl:hasValue ?y . ?x owl:onProperty ?p",       "?u a ?x"            => "?u ?p ?y";
    "cls-hv2":  "?x owl:hasValue ?y . ?x owl:onProperty ?p",       "?u ?p ?y"           => "?u a ?x";

    "cax-sco":  "?c1 rdfs:subClassOf ?c2",              "?x a ?c1"               => "?x a ?c2";
    "cax-eqc1": "?c1 owl:equivalentClass ?c2",          "?x a ?c1"               => "?x a ?c2";
    "cax-eqc2": "?c1 owl:equivalentClass ?c2",          "?x a ?c2"               => "?x a ?c1";
    "cax-dw":   "?c1 owl:disjointWith ?c2",             "?x a ?c1 . ?x a ?c2"    => "false";
}
