"""The words of headers in English, German, French, Spanish, Italian and Portuguese."""

import re
import unicodedata
from functools import cache

# Each concept, and its words without accents.
_WORDS = {
    "lat": "lat latitude breitengrad breite latitud latitudine",
    "lon": "lon lng long longitude langengrad laengengrad lange laenge longitud longitudine",
    "x": "x",
    "y": "y",
    "point": """point position location coordinates coordinate coords coord gps geo wkt geom
        geometry koordinaten koordinate standort geographische geografische coordonnees
        coordenadas ubicacion posicion posizione localizacao posicao wgs84""",
    "from": """from start starts begin earliest open opens opening ready after von ab beginn anfang
        fruhestens fruehestens fruheste frueheste fruhester offnung oeffnung offnet debut ouverture
        tot partir apres desde inicio inicial apertura temprana dalle inizio abertura""",
    "to": """to end ends until till latest close closes closing due before by deadline bis ende
        spatestens spaetestens spateste spaeteste spatester schliesst fin fermeture tard avant
        jusqu hasta cierre final antes alle entro fine chiusura fim ate fecho fechamento termino
        limite""",
    "time": """time times arrival arrive zeit zeiten uhrzeit ankunft heure horaire horaires temps
        arrivee hora horario tiempo llegada ora orario orari tempo arrivo chegada""",
    "window": """window windows tw slot business fenster creneau fenetre plage ventana franja
        horaria finestra fascia oraria temporale janela""",
    "service": """service dwell unload unloading handling site onsite entlade ablade stand halte
        aufenthalt verweil bearbeitung dechargement intervention servicio descarga servizio scarico
        sosta servico atendimento""",
    "stop": "stop visit stopp besuch arret visite parada visita fermata paragem",
    "duration": "duration dauer duree duracion durata duracao",
    "s": "s sec secs second seconds sek sekunden secondes seg segundos secondi",
    "min": "min mins mn minute minutes minuten minutos minuti",
    "h": "h hr hrs hour hours std stunden heures horas ore",
    "weight": "weight mass gewicht poids peso",
    "volume": "volume volumen",
    "pallets": "pallet pallets palette paletten palettes palet palets pales bancali palete paletes",
    "parcels": """parcels packages boxes cartons crates pakete packstucke kisten colis bultos
        paquetes cajas colli pacchi pacotes caixas volumes""",
    "load": """load demand quantity qty size units pieces items menge anzahl bedarf ladung stuck
        quantite qte charge cantidad carga demanda unidades quantita carico pezzi quantidade qtd""",
    "kg": "kg kgs kilo kilos kilograms kilogramm",
    "g": "g grams",
    "t": "t tonnes tons tonnen",
    "lb": "lb lbs pounds",
    "m3": "m3 cbm",
    "l": "l litres liters liter litros litri",
    "priority": "priority prio prioritat prioritaet priorite prioridad priorita prioridade",
    "skills": """skill skills fahigkeiten qualifikation competences habilidades competenze
        competencias""",
    "type": "type kind typ art tipo",
    "id": """id no nr number ref reference code nummer numero num codigo codice referencia
        riferimento""",
    "name": "name company firma nom societe nombre empresa nome azienda",
    "customer": """customer client recipient kunde kunden empfanger destinataire cliente
        destinatario""",
    "pickup": """pickup pick collection collect origin abhol abholung enlevement ramassage collecte
        recogida origen ritiro coleta recolha origem""",
    "delivery": """delivery deliver dropoff drop destination dest liefer lieferung anlieferung
        zustell zustellung ziel livraison livrer entrega destino consegna destinazione""",
    # Words that add nothing to a header's meaning.
    "": """order job task shipment address required requested estimated total gross net of the
        at on in up off hh mm deg degrees decimal auftrag bestell bestellung gesamt brutto netto
        commande en au plus du des la le d pedido del do mas ordine di della sul""",
    # These are "of" within a header, and "from" or "to" at its end.
    "of/from": "de da das",
    "of/to": "a as",
}
_CONCEPTS = {word: concept for concept, words in _WORDS.items() for word in words.split()}
_SHORTEST_PART = 3  # Of a compound. Shorter words would be found within any other.
_SHORT_ENDINGS = ("to", "ab", "id", "nr", "kg")


def plain(text: object) -> str:
    """Return a text in lower case and without accents."""
    return _without_accents(str(text)).casefold()


def _without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def concepts_of(header: object) -> list[str]:
    """Translate a header's words to concepts, in order. Digits stay, and an unknown word is "?"."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", _without_accents(str(header))).casefold()
    words = re.findall(r"m3|wgs84|[^\W\d_]+|\d+", spaced)
    concepts = [c for word in words for c in ((word,) if word.isdigit() else _split(word) or "?")]
    *inner, last = concepts or [""]
    kept = [concept for concept in inner if not concept.startswith("of/")]
    return list(filter(None, [*kept, last.removeprefix("of/")]))


@cache
def _split(word: str) -> tuple[str, ...]:
    """Return the concepts of a word or a compound, such as Zeitfensterbeginn. Empty if unknown."""
    if word in _CONCEPTS:
        return (_CONCEPTS[word],)
    for cut in range(min(len(word) - 2, 20), _SHORTEST_PART - 1, -1):
        head, tail = word[:cut], word[cut:]
        if head not in _CONCEPTS:
            continue
        for rest in (tail, tail.removeprefix("s")):  # German joins some words with an s.
            if (len(rest) >= _SHORTEST_PART or rest in _SHORT_ENDINGS) and _split(rest):
                return (_CONCEPTS[head], *_split(rest))
    return ()
