"""The words of headers in English, German, French, Spanish, Italian and Portuguese."""

import re
import unicodedata
from functools import lru_cache

from netroute.common.errors import closest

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
        competencias requires benotigt requiert requiere richiede requer""",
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
# Words that only hint at a meaning. They count where the words above leave a column missing.
_HINTS = {
    "from": """beg beginning strt early opened since offnen fruh deb hdeb ini iniz iniziale comienzo
        abre temprano presto dal apos cedo entrada embauche first erste premiere primera primeira
        despues dopo depois nach""",
    "to": """til late finish cutoff closed cut vor spat schluss schliessung hfin ferme cierra tarde
        tardia finale last letzte derniere ultima tardi debauche""",
    "not": "not nicht pas non nao",
    "time": "tm tim tps tpo tmp hs clock uhr zt",
    "window": """available availability receiving rcv booking appointment appt annahme verfugbar
        verfuegbar zf reception rdv disponible recepcion recibe cita vh disponibile ricevimento
        ricezione recebimento receb agendamento disponivel""",
    "service": """svc serv srv offload offloading tip tipping loading install installation stay entl
        entladung abladung abladen entladen verweilen ort place manutention manut prestation prest
        dechargt atencion estadia estancia permanencia maniobra espera permanenza posto operativo
        operazione descarregamento desc local""",
    "stop": """stops visits drops tasks jobs orders stopps arrets paradas visitas fermate tappe
        paragens""",
    "duration": "dur",
    "length": "length",
    "weight": "wt wgt gew brgew pds lordo bruto poid",
    "volume": "vol cube cubic cubage cubagem kubatur cuft ft3 mc",
    "pallets": "plt plts pal pall stellplatze stellplaetze stellpl tarimas pedane epal skids",
    "parcels": """parcel package box carton case cases ctn ctns pkg pkgs pcs totes bags cages rolls
        kegs paket karton kartons rollis kolli rollbehalter gebinde kollis caisses bulto cartoni
        casse scatole bacs sacs sacos sacchi piezas pecas fardos embalagens""",
    "load": """quantities amount needed shipped ldm lademeter stk stueck mengen um cant uds qta qtde
        quant plancher tonnage litrage""",
    "t": "ton toneladas tonnellate",
    "skills": """requirements capabilities equipment tags features anforderungen qualifikationen
        ausstattung merkmale exigences equipement equipements habilitations requisitos equipamiento
        aptitudes caracteristicas requisiti dotazioni allestimento abilitazioni equipamentos""",
    "customer": "customers clients clientes clienti",
    "delivery": """deliveries deliv anlief livraisons liv entregar entregas cons consegne
        lieferungen""",
    "date": "date day datum tag termin jour fecha dia data giorno",
    "leaving": "departure depart leave leaves abfahrt salida partenza saida partida",
    "return": "return back ruckkehr rueckkehr retour regreso rientro regresso",
    # The time of something that has happened, or that another program has planned.
    "record": """created creation entered updated modified changed printed ordered placed booked eta
        etd ata planned scheduled actual predicted delivered completed timestamp erstellt angelegt
        erfasst eingang geandert geplant geplante ist erzet cree saisie maj estimee prevue prevu
        reelle alta creado creacion actualizacion estimada prevista real creato inserimento ins
        modifica previsto effettivo criado criacao emissao previsao atualizacao update edit anderung
        aenderung modification mise aggiornamento modificacion""",
    "travel": """travel drive driving transit lead fahr fahrt trajet conduite viaje viaggio guida
        viagem queue lateness delay buffer tolerance slack prep picking verspatung puffer retard
        retraso ritardo atraso""",
    # Numbers that are neither a time nor a load.
    "note": """price value cod cash eur usd gbp invoice vat zip postcode postal phone tel mobile
        floor account bay dock gate house zone area route sequence seq rating year temp temperature
        lat lon height width preis wert betrag nachnahme plz etage stockwerk kunnr tour telefon
        hausnummer prix montant valeur ttc remboursement etages telephone precio importe valor
        reembolso piso cp telefono prezzo importo valore contrassegno cap piano civico ddt preco
        frete cep andar nf telefone""",
    "vehicle": """vehicle vehicles van vans truck trucks fleet plate reg registration fahrzeug
        fahrzeuge fzg kfz lkw kennzeichen flotte fuhrpark vehicule vehicules veh camion camiones
        immat immatriculation vehiculo vehiculos matricula patente flota veicolo veicoli mezzo mezzi
        automezzo targa flotta veiculo veiculos veic viatura viaturas placa frota""",
    "count": "count many anz stueckzahl stuckzahl bestand nb nbre effectif n",
    "capacity": """capacity payload spaces kapazitat kapazitaet nutzlast zuladung capacite utile
        capacidad util capacita portata posti capacidade lotacao""",
    "max": "max maximum limit maximal maximale massime massimo massima maxima maximas maximo tope",
    "shift": """shift duty work working driver schicht dienst arbeit arbeits einsatz fahrer poste
        travail amplitude chauffeur turno jornada trabajo lavoro lav autista trabalho motorista""",
    "break": "break lunch rest pause pausa descanso almuerzo pranzo almoco",
    "distance": "distance km kilometres kilometers strecke distanz distancia distanza",
    "trips": "trips touren fahrten voyages viajes viaggi viagens",
    "cost": "cost costs kosten cout coste costo custo",
    "fixed": "fixed fix fixe fijo fisso fixo",
    "": "per pro par por al el na sur mais piu and und et complete",
}
_CONCEPTS = {word: concept for concept, words in _WORDS.items() for word in words.split()}
_LOOSE = {word: concept for concept, words in _HINTS.items() for word in words.split()} | _CONCEPTS
_SHORTEST_MISTYPED = 6
_SHORTEST_PART = 3  # Of a compound. Shorter words would be found within any other.
_SHORT_ENDINGS = ("to", "ab", "id", "nr", "kg")


def plain(text: object) -> str:
    """Return a text in lower case and without accents."""
    return _without_accents(str(text)).casefold()


def _without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def words_in(header: object) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", _without_accents(str(header))).casefold()
    return re.findall(r"m3|ft3|wgs84|[^\W\d_]+|\d+", spaced)


def hints_of(header: object) -> set[str]:
    """Return the concepts that a header hints at, allowing for rarer words and typing errors."""
    hints = set(concepts_of(header, loosely=True))
    words = words_in(header)
    if "length" in hints:  # Of a visit, or of a parcel.
        is_of_visit = hints & {"stop", "service", "min"} or {"job", "task"} & {*words}
        hints = hints - {"length"} | {"duration" if is_of_visit else "note"}
    if "no" in words[1:-1]:  # Portuguese for "at the".
        hints.discard("id")
    if {"from", "to"} <= hints and words[-1] == "de":  # "Antes de"
        hints.remove("from")
    if "not" in hints or (words[:1] == ["no"] and hints & {"from", "to"}):  # "Not before"
        return {{"from": "to", "to": "from"}.get(hint, hint) for hint in hints - {"not", "id"}}
    return hints


def concepts_of(header: object, *, loosely: bool = False) -> list[str]:
    """Translate a header's words to concepts, in order. Digits stay, and an unknown word is "?"."""
    concepts = [c for word in words_in(header) for c in _translate(word, loosely)]
    *inner, last = concepts or [""]
    kept = [concept for concept in inner if not concept.startswith("of/")]
    return list(filter(None, [*kept, last.removeprefix("of/")]))


@lru_cache(maxsize=4096)
def _translate(word: str, loosely: bool) -> tuple[str, ...]:
    if word.isdigit():
        return (word,)
    if found := _split(word, loosely):
        return found
    may_be_mistyped = loosely and len(word) >= _SHORTEST_MISTYPED
    meant = may_be_mistyped and closest(word, (own for own in _LOOSE if own[0] == word[0]), 0.85)
    return (_LOOSE[meant],) if meant else _split_partly(word) if loosely else ("?",)


def _split_partly(word: str) -> tuple[str, ...]:
    """Return the concept of a compound's longest known start or end, as in Warenannahme."""
    parts = (part for size in range(20, 4, -1) for part in (word[-size:], word[:size]))
    known = (_LOOSE[part] for part in (*parts, "zeit" * word.endswith("zeit")) if part in _LOOSE)
    return next(((concept, "?") for concept in known), ("?",))


@lru_cache(maxsize=4096)
def _split(word: str, loosely: bool) -> tuple[str, ...]:
    """Return the concepts of a word or a compound, such as Zeitfensterbeginn. Empty if unknown."""
    known = _LOOSE if loosely else _CONCEPTS
    if word in known:
        return (known[word],)
    for cut in range(min(len(word) - 2, 20), _SHORTEST_PART - 1, -1):
        head, tail = word[:cut], word[cut:]
        if head not in known or (len(head) < 5 and known[head] in ("not", "note", "record")):
            continue
        for rest in (tail, tail.removeprefix("s")):  # German joins some words with an s.
            if (len(rest) >= _SHORTEST_PART or rest in _SHORT_ENDINGS) and _split(rest, loosely):
                return (known[head], *_split(rest, loosely))
    return ()
