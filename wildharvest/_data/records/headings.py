"""What a heading suggests that a column is, in five languages. Its values have the last word."""

import re
from functools import lru_cache
from typing import NamedTuple

from wildharvest._data.sheets.names import key, words


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


LIFE = word_set(
    "alive live living vivo viva vivos vivant vivante lebend lebt lebendig survival survived surv"
    " survives supervivencia sobrevivencia sobrevive survie uberlebt"
)
DEATH = word_set(
    "dead died death mortality muerto muerta muertos muerte mortalidad mort morte mortalite morto"
    " morta mortalidade tot abgestorben mortalitat"
)
STATUS = word_set("status estatus statut")
# These may also head a state of Brazil, or a grade of health.
CONDITION = word_set(
    "estado etat zustand state condition condicion condicao situacao situacion vitality vitalitat"
    " vitalite vitalidad vitalidade statuscd"
)
SURE_COUNT = word_set(
    "count counts tally freq frequency abundance cantidad frecuencia conteo abundancia quantidade"
    " qtd frequencia effectif effectifs frequence anzahl stammzahl haufigkeit trees individuals"
    " plants arboles individuos arbres individus arvores baume"
)
PER_AREA = (
    *("ha", "perha", "treesha", "treesperha", "stemsha", "stemsperha", "arbolesha", "tigesha"),
    *("density", "densidad", "densidade", "densite", "tpa"),
)
_PLANTS = word_set(
    "tree plant individual ind indiv arbol arbre arvore baum planta plante pflanze individuo"
    " individu individuum genet"
)
_FILLERS = _PLANTS | word_set(
    "code codigo cod name nombre nome nom id no nr n number num numero nummer of de del du do da"
    " des d l la the is df census exact survey field coord coordinate coordenada"
)
# Within a role, earlier names are preferred.
_NAMES = {
    "plant": "plant treeid plantid idtree tag individual tree id placa etiqueta plaqueta chapa"
    " etiquette baumnummer baumnr marke label no nr num nummer",
    "stem": "stem stemid stemtag tallo fuste tige brin stamm stammnr stammnummer tronco trunk"
    " caule",
    "species": "species sp taxon spp speciesaccepted speciesauthor especie especies espece essence"
    " baumart art artname spcode sppcode spcd spec mnemonic latin binomial scientific cientifico"
    " scientifique wissenschaftlicher common comun comum commun popular vulgar vernacular"
    " vernaculaire",
    "genus": "genus genero genre gattung",
    "site": "site population matrixpopulation pop sitio localidad localidade locality"
    " location poblacion populacao standort forest bosque foret station",
    "plot": "plot parcela parcelle placette placeau flache probeflache parzelle transect transecto"
    " transekt block bloque bloco bloc stand compartment talhao rodal",
    "subplot": "quadrat subplot quad subparcela cuadrante cuadro quadrant quadrante carre"
    " sousparcelle teilflache",
    "year": "year years yr matrixstartyear ano anio anho annee an jahr aufnahmejahr",
    "census": "census censusid censo recensement aufnahme inventur visit medicion medicao campagne",
    "date": "date fecha data datum aufnahmedatum fechamedicion datamedicao datemesure",
    "x": "x gx xm xutm utmx easting este px",
    "y": "y gy ym yutm utmy northing norte py",
    "stage": "stage class sizeclass dbhclass lifestage stageclass etapa estadio clase classe stade"
    " stadium klasse estagio categoria",
    "fate": "fate destino devenir schicksal",
    "fruit": "fruits fruit seeds flowers fertility offspring flower fruitcount seedcount frutos"
    " semillas sementes flores graines fleurs fruchte samen bluten",
    "pruning": "pruning poda elagage emondage",
    "treatment": "treatment matrixtreatment trt treat tratamiento tratamento traitement behandlung"
    " management manejo regime",
    "season": "season matrixstartseason estacion estacao temporada saison jahreszeit",
    "status": " ".join(["alive live status dead", *sorted(LIFE | DEATH | STATUS | CONDITION)]),
    "count": " ".join([*sorted(SURE_COUNT), "n number numero nombre nb stems", *PER_AREA]),
}
_ROLE_OF: dict[str, tuple[str, int]] = {
    name: (role, rank)
    for role, names in _NAMES.items()
    for rank, name in reversed(list(enumerate(names.split())))
}
_LOOSE = 100  # added to the rank of a heading that holds other words too

DIAMETER = re.compile(
    r"dbh|diam|^dap|^dhp|bhd|clas+es?(de)?(dap|dhp)|durchmesser|^d(n|13|130)?(cm|mm)?$"
)
GIRTH = re.compile(r"girth|gbh|cbh|circ|perimet|umfang|^(cap|pap|c130)(cm|mm|m)?\d*(cm|mm|m)?$")
_SIZE = re.compile(r"^(size|tamano|tamanho|taille|grosse)(cm|mm|m)?$")
_LENGTH = re.compile(r"^(height|altura|hauteur|hohe|length|longitud|longueur)(cm|mm|m)?$")
_OF_SOMETHING_ELSE = re.compile(
    r"crown|canopy|copa|kronen|houppier|couronne|clas|code|growth|increm|^log|^ln|^height|^hom|^pom"
)


class Suggestion(NamedTuple):
    role: str
    rank: int  # the lower, the surer


def core(heading: str) -> str:
    """Return a heading without words that add nothing: "Species name" is "species"."""
    return "".join(word for word in words(heading) if word not in _FILLERS)


@lru_cache(maxsize=4096)
def suggestion(heading: str) -> Suggestion | None:
    whole = key(heading)
    if not whole or len(whole) > 60:
        return None
    if whole in _ROLE_OF:
        return Suggestion(*_ROLE_OF[whole])
    if core(heading) in _ROLE_OF:
        role, rank = _ROLE_OF[core(heading)]
        return Suggestion(role, rank + _LOOSE)
    if DIAMETER.search(whole) or GIRTH.search(whole):
        if _OF_SOMETHING_ELSE.search(whole):
            return Suggestion("size", 2)
        return Suggestion("size", 1 if len(whole) < 3 else 0)
    if _SIZE.match(whole):
        return Suggestion("size", 0)
    if _LENGTH.match(whole):
        return Suggestion("size", 3)
    parts = set(words(heading))
    if not core(heading) and parts & _PLANTS:
        return Suggestion("plant", 4)
    if parts & {"species", "especie", "espece", "taxon"}:
        return Suggestion("species", 2 * _LOOSE)
    if parts & (LIFE | DEATH | STATUS):
        return Suggestion("status", 2 * _LOOSE)
    return None


def is_length(heading: str) -> bool:
    """Whether a size is a height or a length, which says nothing of a diameter."""
    return bool(_LENGTH.match(key(heading)))
