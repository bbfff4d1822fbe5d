"""Tables laid out as public data sets are, filled with synthetic graphs.

A layout is a header, or None, and a row. In the row, {u} and {v} are the ends, {U} and {V} the same as words,
and the other fields are made by `FIELDS`.
"""

import random
from functools import cache

FIELDS = {
    "row": lambda r, at: at,
    "key": lambda r, at: 9000 + 7 * at,
    "hash": lambda r, at: f"{r.getrandbits(40):010x}",
    "tick": lambda r, at: 31220 + 20 * (at // 3),
    "unix": lambda r, at: 1614589101 + r.randrange(10**7),
    "ms": lambda r, at: 1614589101000 + 1500 * at,
    "date": lambda r, at: f"2020-{r.randint(1, 12):02}-{r.randint(1, 28):02}",
    "dmy": lambda r, at: f"{r.randint(1, 28)}.{r.randint(1, 12)}.2020",
    "year": lambda r, at: r.randint(1990, 2020),
    "flag": lambda r, at: r.choice(["true", "false"]),
    "bit": lambda r, at: r.randrange(2),
    "sign": lambda r, at: r.choice([1, 1, -1]),
    "stars": lambda r, at: r.randint(1, 5),
    "stars2": lambda r, at: r.randint(1, 5),
    "count": lambda r, at: int(r.paretovariate(0.9)),
    "count2": lambda r, at: int(r.paretovariate(0.9)),
    "score": lambda r, at: r.randint(150, 999),
    "real": lambda r, at: round(r.random(), 3),
    "real2": lambda r, at: round(r.random(), 3),
    "age": lambda r, at: r.randint(18, 60),
    "age2": lambda r, at: r.randint(18, 60),
    "relation": lambda r, at: r.choice(["binds", "inhibits", "activates", "part_of"]),
    "class1": lambda r, at: r.choice(["1A", "1B", "2A", "2B", "3A", "3B", "Teachers"]),
    "class2": lambda r, at: r.choice(["1A", "1B", "2A", "2B", "3A", "3B", "Teachers"]),
}

# The first two columns are the ends, whatever the others seem to say.
ENDS_FIRST = {
    "counts": (None, "{u} {v} {count}"),
    "two counts": (None, "{u} {v} {count} {count2}"),
    "scores": (None, "{u} {v} {score}"),
    "KONECT": (None, "{u} {v} {stars} {unix}"),
    "Bitcoin OTC": (None, "{u},{v},{sign},{unix}"),
    "OpenKE": (None, "{u} {v} {stars}"),
    "edge ids": (None, "{u}\t{v}\t{row}"),
    "classes": (None, "{u} {v} {class1} {class2}"),
    "ages": (None, "{u},{v},{age},{age2}"),
    "words and counts": (None, "{U}\t{V}\t{count}\t{count2}"),
    "relation last": (None, "{U}\t{V}\t{relation}"),
    "STRING": (
        "protein1 protein2 neighborhood fusion combined_score",
        "9606.{U} 9606.{V} {bit} {count} {score}",
    ),
    "twin ages": ("who,whom,age1,age2", "{u},{v},{age},{age2}"),
    "twin unknowns": ("who,whom,k1,k2", "{u},{v},{stars},{stars2}"),
    "coordinates": ("tip,root,x,y", "{u},{v},{real},{real2}"),
    "spans": ("regulator,regulated,start,end", "{U},{V},{age},{age2}"),
    "R": ("V1,V2,V3", "{u},{v},{count}"),
    "friends": ("user_id,friend_id,since", "{u},{v},{year}"),
    "LDBC, one name": ("Person.id|Person.id|creationDate", "{u}|{v}|{unix}"),
    "HIPPIE": ("a\tb\tscore_1\tscore_2", "{U}\t{V}\t{real}\t{real2}"),
}

# The names tell the ends.
NAMED = {
    "LDBC": (
        "creationDate|deletionDate|explicitlyDeleted|Person1.id|Person2.id",
        "{date}|{date}|{flag}|{u}|{v}",
    ),
    "LDBC, epoch": ("creationDate|Person1Id|Person2Id", "{ms}|{u}|{v}"),
    "BioGRID": (
        "#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\t"
        "Official Symbol Interactor A\tOfficial Symbol Interactor B\tExperimental System",
        "{key}\t{u}\t{v}\t{U}\t{V}\t{relation}",
    ),
    "BioPlex": ("Gene ID 1\tSymbol 1\tGene ID 2\tSymbol 2", "{u}\t{U}\t{v}\t{V}"),
    "Pathway Commons": ("PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B", "{U}\t{relation}\t{V}"),
    "RecBole": ("head_id:token\trelation_id:token\ttail_id:token", "{u}\t{stars}\t{v}"),
    "PrimeKG": (
        "relation,x_index,x_type,x_name,y_index,y_type,y_name",
        "{relation},{u},gene,{U},{v},gene,{V}",
    ),
    "TDC": ("Drug1_ID,Drug1,Drug2_ID,Drug2,Y", "DB{u},{U},DB{v},{V},{stars}"),
    "SemMedDB": ("PMID,SUBJECT_CUI,PREDICATE,OBJECT_CUI", "{key},C{u},{relation},C{v}"),
    "entities": ("entity1,relation,entity2", "{U},{relation},{V}"),
    "trips": ("ride_id,bike,start_station_id,end_station_id", "{hash},{relation},{u},{v}"),
    "matches": ("season,home_team,away_team,goals", "{year},{U},{V},{stars}"),
    "messages": ("message,sender,recipient", "{hash},{U},{V}"),
    "payments": ("step,amount,from_account,to_account", "{stars},{real},{u},{v}"),
    "Copenhagen": ("# timestamp,user_a,user_b,rssi", "{tick},{u},{v},-{age}"),
    "contacts": ("t i j", "{tick} {u} {v}"),
    "chess": ("id,rated,white_id,black_id", "{hash},{flag},{U},{V}"),
    "RDF": ("s p o", "{U} {relation} {V}"),
    "numbered entities": ("e1,rel,e2", "{U},{relation},{V}"),
    "ids and names": ("user_id,user_name,friend_id", "{u},{U},{v}"),
}

# Only the cells tell the ends.
UNNAMED = {
    "triples": (None, "{U}\t{relation}\t{V}"),
    "numbered triples": (None, "{u}\t{relation}\t{v}"),
    "relation first": (None, "{relation} {U} {V}"),
    "signed SIF": (None, "{U} {sign} {V}"),
    "quadruples": (None, "{U}\t{relation}\t{V}\t{date}"),
    "seconds first": (None, "{unix},{u},{v}"),
    "milliseconds first": (None, "{ms} {u} {v} {stars}"),
    "dates first": (None, "{dmy};{u};{v}"),
    "flags first": (None, "{flag},{u},{v}"),
    "road network": (None, "{row} {u} {v} {real}"),
    "SocioPatterns": (None, "{tick}\t{u}\t{v}"),
    "SocioPatterns, classes": (None, "{tick}\t{u}\t{v}\t{class1}\t{class2}"),
    "year first": (None, "{year} {u} {v}"),
    "weight first": (None, "{real} {u} {v}"),
    "weight between": (None, "{u} {real} {v}"),
    "KGAT": (None, "{u} {stars} {v}"),
}


@cache
def graph(nodes, edges, order="shuffled", seed=0):
    """A simple graph on the nodes 1 to `nodes`, with a few hubs. `order` is shuffled, sorted or ascending."""
    r, found = random.Random(seed), {}
    while len(found) < edges:
        u, v = (1 + int(nodes * r.random() ** 1.5) for _ in range(2))
        if u != v and (v, u) not in found:
            found[(min(u, v), max(u, v)) if order == "ascending" else (u, v)] = None
    return (list(found) if order == "shuffled" else sorted(found))[:1200]


def _word(node):
    return "".join("kmnprstvzx"[int(digit)] + "aeiou"[int(digit) % 5] for digit in str(node))


def table(layout, edges, seed=0):
    """The text, and the rows that it should be read as."""
    (header, row), r = layout, random.Random(seed)
    used = [name for name in FIELDS if f"{{{name}}}" in row]
    ends = ("{u}", "{v}") if "{u}" in row else ("{U}", "{V}")
    cells = next(row.split(sign) for sign in "\t,;| " if sign in row)
    source, target = (next(cell for cell in cells if end in cell) for end in ends)
    lines, rows = [header] * bool(header), []
    for at, (u, v) in enumerate(edges):
        fields = {name: FIELDS[name](r, at) for name in used} | {"u": u, "v": v, "U": _word(u), "V": _word(v)}
        lines.append(row.format(**fields))
        rows.append((source.format(**fields), target.format(**fields)))
    return "\n".join(lines) + "\n", rows
