"""The quantities that several kinds of table share, with their headings in eight languages.

The languages are English, Spanish, Portuguese, French, German, Italian, Indonesian and Greek.
Spellings are patterns for ``headings.key``: lower case, with no accents, blanks or punctuation.
"""

# ruff: noqa: RUF001

from lastlook.formats.tables import units
from lastlook.formats.tables.headings import Quantity

_APPARENT = (
    "(?:a|ap|app|apar|appar|ap+arente?s?|scheinb(?:arer?)?|semu|s|α|φ|φαιν(?:ομενη)?"
    "|obs|observed|observad[ao]|measured|meas|medid[ao]|mesuree?|misurata|field|campo)"
)
_RESISTIVITY = (
    "(?:rho?|roh?|ρ|res|resist|resistivit(?:y|ies|e|a|at|as)|resistividade?|tahananjenis"
    "|hambatanjenis|spez(?:ifischer)?(?:el(?:ektrischer)?)?widerstand|ειδ(?:ικη)?(?:ηλεκτρικη)?αντισταση)"
)
_DELTA = "(?:d|δ|delta)?"

RESISTIVITY = Quantity(
    "rho",
    "apparent resistivity",
    f"(?:nilai)?{_APPARENT}{{0,2}}{_RESISTIVITY}{_APPARENT}{{0,2}} [rp](?:a|ap|app|α) ar"
    " scheinb(?:arer)?widerstand φαινομενηαντισταση",
    units.RESISTIVITY,
    is_named_by_unit=True,
)
RESISTANCE = Quantity(
    "r",
    "resistance",
    f"r res resist {_DELTA}[vu]i r={_DELTA}[vu]i (?:transfer|measured|earth|ground)?resistance"
    " resistencia resistenza widerstand resistansi resistensi hambatan tahanan αντισταση",
    units.RESISTANCE,
    is_named_by_unit=True,
)
RESISTIVITY_BY_UNIT = Quantity(
    "rho", RESISTIVITY.label, f"p {RESISTANCE.spellings}", units.RESISTIVITY
)
"""List this after ``RESISTANCE``: a column "R (ohm-m)" holds a resistivity."""
VOLTAGE = Quantity(
    "v",
    "voltage",
    f"{_DELTA}[vu](?:p|mn)? volts? voltage[mn]? voltaje voltagem tension tensao tensione spannung"
    " tegangan (?:beda)?potensial poten[tc]ial potentiel potenziale? pd ddp potentialdifference"
    " diferen(?:cia|ca)depotencial differencedepotentiel differenzadipotenziale ταση"
    " (?:διαφορα)?δυναμικου?",
    units.VOLTAGE,
    is_named_by_unit=True,
)
CURRENT = Quantity(
    "i",
    "current",
    "[iι](?:ab|n)? (?:injected)?current curr corriente corrente courant intensi(?:ty|dade?|te|ta)"
    " intensidadde?corriente intensitedu?e?courant strom(?:starke|staerke)? (?:kuat)?arus ρευμα"
    " ενταση(?:ρευματοσ)?",
    units.CURRENT,
    is_named_by_unit=True,
)
FACTOR = Quantity(
    "k",
    "geometric factor",
    "[kκ] kg gf kfa[ck]tor geom?(?:etric(?:al)?|etry|etrie)?(?:fa[ck]tor|constant|coefficient)"
    " (?:fa[ck]?tor|facteur|fattore|coef+(?:icient)?e?|[ck]onstant[ea]?)"
    "(?:k|geom(?:etri(?:c[oa]|que|s)?)?)? konfigurationsfaktor"
    " (?:γεωμετρικοσ)?(?:παραγοντασ|συντελεστησ)",
    units.LENGTH,
)
ERROR = Quantity(
    "error",
    "error",
    "(?:rel(?:ative)?|stated)?err(?:or)? erro erreur errore fehler galat kesalahan σφαλμα",
    units.FRACTION,
)
SELF_POTENTIAL = Quantity(
    "sp",
    "self-potential",
    "v?sp ps selfpotential spontaneouspotential potencialespontaneo eigenpotential",
    units.VOLTAGE,
)
LATITUDE = Quantity(
    "latitude",
    "latitude",
    "(?:gps|wgs84)?lat(?:itude?|itudine)?(?:dd|wgs84)? (?:geogr(?:aphische)?)?breite(?:ngrad)?"
    " (?:garis)?lintang (?:γεωγρ(?:αφικο)?)?πλατοσ φ",
    units.ANGLE,
)
LONGITUDE = Quantity(
    "longitude",
    "longitude",
    "(?:gps|wgs84)?(?:long?|lng|longitude?|longitudine)(?:dd|wgs84)? (?:garis)?bujur"
    " (?:geogr(?:aphische)?)?lae?nge(?:ngrad)? (?:γεωγρ(?:αφικο)?)?μηκοσ λ",
    units.ANGLE,
)
EAST = Quantity(
    "east",
    "easting",
    "(?:utm|grid|coord(?:enada|onnee|inata)?)?(?:e|east(?:ing)?|l?este?)(?:utm)? ost(?:wert)?"
    " rechts(?:wert)? timur ανατολη τετμημενη",
    units.LENGTH,
)
NORTH = Quantity(
    "north",
    "northing",
    "(?:utm|grid|coord(?:enada|onnee|inata)?)?(?:n|north(?:ing)?|norte|nord)(?:utm)? nordwert"
    " hoch(?:wert)? utara βορρασ τεταγμενη",
    units.LENGTH,
)
HEIGHT = Quantity(
    "height",
    "height",
    "z h ele elev eleva(?:tion|cion|cao|zione|si) (?:ortho(?:metric)?)?height alt"
    " altitud(?:e|ine)? altura altezza level cota cote quota hoe?he ketinggian tinggi"
    " υψομετρο υψοσ",
    units.LENGTH,
)
DISTANCE = Quantity(
    "distance",
    "distance",
    "dist distan(?:ce|cia|za|z) chainage progres+iva abscis+[ae] entfernung jarak αποσταση",
    units.LENGTH,
)
LABEL = Quantity(
    "label",
    "label",
    "(?:point|pt)(?:name|id|no|number)? name label id n[or] num number # nombre nome? nama punto"
    " ponto punkt(?:nummer|nr)? titik numero nummer nomor ονομα σημειο αα",
)
NOTES = Quantity(
    "notes",
    "notes",
    "not[ea]s? remarks? comments? description obs observa(?:tions?|cion(?:es)?|cao|coes)"
    " comentarios? commentaires? remarques? bemerkung(?:en)? kommentar osservazioni commenti"
    " keterangan ket catatan παρατηρησεισ σχολια σημειωσεισ",
)
