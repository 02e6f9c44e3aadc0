"""Seeded random shapes and data, as Turtle."""

NODES = [f":n{number}" for number in range(6)]
PREDICATES = [":p", ":q", ":r"]
CLASSES = [":A", ":B", ":C"]
LITERALS = ["1", "2", "3", "2.5", '"a"', '"ab"', '"Abc"', '"x"@en', '"y"@en', '"z"@de']
PATH_FORMS = ["inversePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"]
NODE_KINDS = ["IRI", "Literal", "BlankNode", "BlankNodeOrIRI", "IRIOrLiteral", "BlankNodeOrLiteral"]


def triple(rng):
    """:lo and :hi hold only numbers: pySHACL orders other terms that SPARQL does not."""
    subject, kind = rng.choice(NODES), rng.random()
    if kind < 0.2:
        return f"{subject} a {rng.choice(CLASSES)} ."
    if kind < 0.23:
        return "{} rdfs:subClassOf {} .".format(*sorted(rng.sample(CLASSES, 2)))
    if kind < 0.3:
        return f'{subject} :p "{rng.choice("xyz")}"@en .'
    if kind < 0.42:
        return f"{subject} {rng.choice([':lo', ':hi'])} {rng.randrange(4)} ."
    return (
        f"{subject} {rng.choice(PREDICATES)} {rng.choice(rng.choice([NODES, NODES, LITERALS]))} ."
    )


class Shapes:
    """Every shape has an IRI. Some are shared, and none is recursive."""

    def __init__(self, rng, count):
        self.rng, self.lines, self.finished = rng, [], {True: [], False: []}
        for _ in range(count):
            shape = self.shape(2, has_path=rng.random() < 0.4, may_share=False)
            self.lines.append(f"{shape} {self.target()} .")

    def turtle(self):
        return "\n".join(self.lines) + "\n"

    def target(self):
        kinds = {"Node": NODES, "Class": CLASSES, "SubjectsOf": PREDICATES, "ObjectsOf": PREDICATES}
        kind = self.rng.choice(list(kinds))
        return f"sh:target{kind} {self.rng.choice(kinds[kind])}"

    def path(self, depth, may_nest=True):
        """No sequence is under an inverse, which pySHACL walks in the wrong order."""
        kind = self.rng.random()
        if depth == 0 or kind < 0.5:
            return self.rng.choice(PREDICATES)
        if kind < 0.75 and may_nest:
            members = f"( {self.path(depth - 1)} {self.path(depth - 1)} )"
            return members if kind < 0.63 else f"[ sh:alternativePath {members} ]"
        form = self.rng.choice(PATH_FORMS)
        return f"[ sh:{form} {self.path(depth - 1, may_nest and form != 'inversePath')} ]"

    def shape(self, depth, has_path, may_share=True):
        rng = self.rng
        if may_share and self.finished[has_path] and rng.random() < 0.1:
            return rng.choice(self.finished[has_path])
        options = self.constraints(depth, has_path)
        parts = [options[name]() for name in rng.sample(list(options), rng.choice([1, 1, 2]))]
        if has_path and rng.random() < 0.1:
            parts = ["sh:path :lo", f"sh:{rng.choice(['lessThan', 'lessThanOrEquals'])} :hi"]
        elif has_path:
            parts.append(f"sh:path {self.path(2)}")
        if rng.random() < 0.15:
            parts.append(f"sh:severity {rng.choice(['sh:Warning', 'sh:Info'])}")
        name = f":s{len(self.lines)}"
        kind = "PropertyShape" if has_path else "NodeShape"
        self.lines.append(f"{name} a sh:{kind} ; {' ; '.join(parts)} .")
        self.finished[has_path].append(name)
        return name

    def constraints(self, depth, has_path):
        rng = self.rng

        def one_of(name, values):
            return lambda: f"sh:{name} {rng.choice(values)}"

        def nested(has_path=None):
            return self.shape(depth - 1, rng.random() < 0.5 if has_path is None else has_path)

        def listing(name):
            return lambda: f"sh:{name} ( {nested()} {nested()} )"

        def qualified():
            bound = rng.choice(["Min", "Max"])
            return f"sh:qualifiedValueShape {nested(False)} ; sh:qualified{bound}Count 1"

        def disjoint_siblings():
            siblings = [f":s{len(self.lines)}-{at}" for at in range(2)]
            self.lines.append("")
            for sibling in siblings:
                parts = f"sh:path {self.path(1)} ; {qualified()}"
                self.lines.append(f"{sibling} {parts} ; sh:qualifiedValueShapesDisjoint true .")
            return f"sh:property {', '.join(siblings)}"

        values = {
            "class": CLASSES,
            "datatype": ["xsd:integer", "xsd:string", "rdf:langString"],
            "nodeKind": [f"sh:{kind}" for kind in NODE_KINDS],
            "pattern": ['"b"', '"^a" ; sh:flags "i"', '"[12]$"'],
            "languageIn": ['( "en" )', '( "de" "fr" )'],
            "in": ["( :n0 :n1 :n2 1 )", '( "a" :n3 :n4 )'],
            "hasValue": [*NODES, "1"],
            "equals": PREDICATES,
            "disjoint": PREDICATES,
            "closed": ["true ; sh:ignoredProperties ( rdf:type :p :lo :hi )"],
        }
        for bound in ("min", "max"):
            values |= {f"{bound}{kind}": [1, 2, 3] for kind in ("Inclusive", "Exclusive", "Length")}
            values |= {f"{bound}Count": [1, 2]} if has_path else {}
        values |= {"uniqueLang": ["true"]} if has_path else {}
        options = {name: one_of(name, choices) for name, choices in values.items()}
        if depth > 0:
            options |= {name: listing(name) for name in ("and", "or", "xone")}
            options |= {"not": lambda: f"sh:not {nested()}"}
            for copy in range(3):
                options[f"node{copy}"] = lambda: f"sh:node {nested(False)}"
                options[f"property{copy}"] = lambda: f"sh:property {nested(True)}"
            options |= {"qualified": qualified} if has_path else {"siblings": disjoint_siblings}
        return options
