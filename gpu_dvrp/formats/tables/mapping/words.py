"""The words that headers are made of, in the main European languages, and what each is about."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_WORDS = {
    "lat": "lat latitude latitud latitudine breitengrad breedtegraad szerokosc",
    "lon": "lon lng long longitude longitud longitudine langengrad laengengrad lengtegraad dlugosc",
    "x": "x easting",
    "y": "y northing",
    "origin": "pickup pick origin source sender restaurant store shop collection",
    "depot": "depot depots warehouse warehouses hub dc lager entrepot almacen deposito magazzino"
    " magazijn magazyn armazem",
    "first": "start starts open opens opening earliest early ready begin beginning beginn anfang"
    " fruhestens fruheste debut ouverture inicio apertura inizio vanaf poczatek startzeit"
    " starttijd",
    "last": "end ends close closes closing latest late due deadline finish ende spatestens spateste"
    " frist fin fermeture limite echeance cierre fim fine chiusura scadenza eind einde koniec"
    " endzeit eindtijd",
    "time": "time times tw window windows slot timeslot hour hours date datetime timestamp at zeit"
    " uhrzeit zeitfenster lieferzeit datum heure heures horaire horaires creneau fenetre plage"
    " temps hora horario ventana franja fecha tiempo ora orario fascia finestra tempo tijd venster"
    " tijdvenster godzina czas okno janela shift schicht dienst turno startzeit endzeit starttijd"
    " eindtijd deadline",
    "placed": "placement placed created creation received request booking booked reveal revealed"
    " release ordered call bestellzeit bestellt eingang bestelldatum besteltijd",
    "order": "order orders auftrag bestellung commande pedido ordine bestelling zamowienia",
    "service": "service unload unloading dwell handling standzeit servicezeit entladezeit haltezeit"
    " dechargement servicio descarga servizio scarico servico lostijd servicetijd obslugi",
    "stop": "stop stops visit visits arret parada sosta deliveries jobs tasks customers",
    "duration": "duration dauer duree duracion durata duur duracao",
    "weight": "weight weights wt mass gewicht poids peso waga masa payload nutzlast",
    "volume": "volume vol volumen cube cbm objetosc",
    "pallets": "pallet pallets paletten palettes pales",
    "pieces": "quantity qty units parcels packages boxes cases cartons pieces items crates menge"
    " quantite colis cantidad bultos quantita colli quantidade ilosc",
    "load": "demand demands load bedarf nachfrage ladung demande charge demanda carga domanda"
    " carico vraag lading zapotrzebowanie",
    "needed": "needed required requested ordered",
    "amount": "amount size",
    "capacity": "capacity capacities cap payload kapazitat kapazitaet nutzlast zuladung capacite"
    " utile capacidad capacita portata capacidade capaciteit laadvermogen ladownosc pojemnosc",
    "most": "max maximum maximal maximale maxima maximo massimo limit",
    "id": "id ids code ref reference no nr num number key nummer numero codigo codice numer plate"
    " registration kennzeichen matricule immatriculation matricula targa kenteken",
    "name": "name nom nombre nome naam nazwa label",
    "vehicle": "vehicle vehicles truck trucks van vans fleet car cars fahrzeug fahrzeuge vehicule"
    " vehicules vehiculo vehiculos veicolo veicoli veiculo veiculos voertuig voertuigen pojazd",
    "count": "count number num anzahl nombre cantidad aantal quantity qty",
    "available": "available verfugbar disponible disponibles",
    "speed": "speed velocity geschwindigkeit vitesse velocidad velocita velocidade snelheid"
    " predkosc",
    "fixed": "fixed fix fixe fijo fisso vaste fixkosten",
    "money": "cost costs price value fee rate penalty revenue eur usd gbp kosten preis fixkosten"
    " cout prix coste costo precio prezzo",
    "soft": "soft",
    "overtime": "overtime uberstunden ueberstunden overuren straordinari nadgodziny",
    "reload": "reload reloading turnaround",
    "distance": "distance dist range mileage entfernung strecke reichweite distancia distanza"
    " afstand",
    "travel": "travel driving drive transit trip route fahrzeit trajet",
    "kind": "type kind category role typ art tipo",
    "break": "break breaks lunch rest pause pausa descanso pauze przerwa",
    "skill": "skill skills frozen chilled refrigerated refrigeration profile hazmat adr tags"
    " liftgate temperature",
    "priority": "priority preferred urgent prioritat priorite prioridad priorita",
    "pair": "pair paired shipment pickup",
    "other": "phone tel telephone mobile post postal postcode zip plz house street address tax vat"
    " actual battery fuel tank level rating score percent utilization utilisation status gross"
    " tare empty kerb curb",
}
# These mean something only at a header's end: "time to" closes, "time to deliver" does not.
_ENDINGS = {
    "first": "from after ab von de desde da dalle van od",
    "last": "to until till before by bis a hasta alle entro ate tot do",
}
CONSIGNMENT = {"ladung", "charge", "carga", "carico", "lading"}  # or what it weighs
ANSWERS = dict.fromkeys("1 yes y true x ja oui si".split(), True)
ANSWERS |= dict.fromkeys("0 no n false nein non".split(), False)
MORE_ANSWERS = dict.fromkeys("sim sí sì tak wahr vrai".split(), True)  # which 0.2.0 did not know
MORE_ANSWERS |= dict.fromkeys("não nao nee nie falsch faux".split(), False)
WEEKDAYS = {
    "Mon": "monday mo montag lundi lunes lunedi segunda maandag poniedzialek",
    "Tue": "tuesday tues di dienstag mardi martes martedi terca dinsdag wtorek",
    "Wed": "wednesday mi mittwoch mercredi miercoles mercoledi quarta woensdag sroda",
    "Thu": "thursday thur thurs do donnerstag jeudi jueves giovedi quinta donderdag czwartek",
    "Fri": "friday fr freitag vendredi viernes venerdi sexta vrijdag piatek",
    "Sat": "saturday sa samstag samedi sabado sabato zaterdag sobota",
    "Sun": "sunday so sonntag dimanche domingo domenica zondag niedziela",
}
_WEEKDAY = {word: day for day, own in WEEKDAYS.items() for word in (day.lower(), *own.split())}
_PICKUP = r"pick[ _-]?up|collect[a-z]*|returns?|backhaul|abholung|enl[eè]vement|recogida|ritiro|pu?"
_DELIVERY = r"deliver[a-z]*|drop(?:[ _-]?off)?|linehaul|lieferung|livraison|entrega|consegna|do?"
SIDE = re.compile(rf"(?i)(?<![a-z])(?:({_PICKUP})|{_DELIVERY})(?![a-z])")
_FILLERS = {*"is has needs need requires required require can with equipped".split()}
_STEM = 7  # longer words are found inside compounds too, as in Gesamtgewicht
_ABOUT: dict[str, set[str]] = {}
for _topic, _words in _WORDS.items():
    for _word in _words.split():
        _ABOUT.setdefault(_word, set()).add(_topic)
_STEMS = [
    word for word in _ABOUT if len(word) >= _STEM or word in ("weight", "demand", "menge", "zeit")
]


def words_of(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header[:200])
    plain = unicodedata.normalize("NFKD", spaced.replace("ł", "l"))
    return re.findall(
        r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)).casefold()
    )


def topics_of(words: list[str]) -> set[str]:
    bare = [word for word in (word.rstrip("0123456789") for word in words) if word]
    topics: set[str] = set()
    for k, word in enumerate(bare, 1):
        own = _topics(word)
        # "number of vans" counts them, and "van number" names one.
        topics |= own - {"count" if k == len(bare) else "id"} if own >= {"id", "count"} else own
    return topics | {t for t, ends in _ENDINGS.items() if bare[-1:] and bare[-1] in ends.split()}


@lru_cache(maxsize=4096)
def _topics(word: str) -> frozenset[str]:
    """A compound has those of its parts."""
    if word in _ABOUT:
        return frozenset(_ABOUT[word])
    halves = ((word[:k], word[k:]) for k in range(3, len(word) - 2))
    parts = [part for pair in halves if all(part in _ABOUT for part in pair) for part in pair]
    parts += [stem for stem in _STEMS if word.startswith(stem) or word.endswith(stem)]
    return frozenset(topic for part in parts for topic in _ABOUT[part])


def names_in(cell: str) -> list[str]:
    """A list of skills or vehicles."""
    names = (name.strip(" \"'") for name in re.split(r"[;,|+/]", cell.strip("[]{}")))
    return [name for name in names if name]


def end_of_span(word: str) -> str | None:
    """Whether a word marks the "first" or the "last" end of a span of time."""
    return next((end for end in _ENDINGS if end in topics_of([word])), None)


def side_of(cell: str) -> str | None:
    """Whether a cell says "pickup" or "delivery"."""
    found = SIDE.fullmatch(" ".join(words_of(cell)))
    return ("pickup" if found[1] else "delivery") if found else None


def skill_of(text: str) -> str:
    """A skill's normal form, in which Tail-Lift, tail_lift and needs taillift are equal."""
    return "".join(word for word in words_of(text) if word not in _FILLERS) or text


def match_spelling(skills: Iterable[str], known: Iterable[str]) -> list[str]:
    """The skills, each spelt as it first is among the known ones."""
    known = list(known)
    spellings = {skill_of(name): name for name in reversed(known)}
    return sorted({s if s in known else spellings.get(skill_of(s), s) for s in skills})


def weekdays_in(cell: str) -> set[str]:
    """The days of a cell such as "Mon", "Mo/Mi" or "Fri-Mon"; none if it says anything else."""
    week, found = [*WEEKDAYS] * 2, set[str]()
    text = re.sub(r"(?i)[- ]feira|\b(and|und|et)\b", " ", cell)
    for part in names_in(re.sub(r"(?i)–|\b(to|bis|à|a|t/m)\b", "-", text)):
        days = [_WEEKDAY.get(word, "") for word in words_of(part)]
        if not all(days):
            return set()
        if "-" in part and len(days) == 2:
            first = week.index(days[0])
            days = week[first : week.index(days[1], first) + 1]
        found.update(days)
    return found
