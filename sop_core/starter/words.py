"""What the names of columns tend to mean, as patterns for `means`. Those for counts of people are the readers' own."""

from sop_core.ingest.vocabulary import IDENTIFIER

STOP = (
    r"stop|station|\bstn\b|esta[cz]|parad[ae]|\bponto|\bgare\b|\barret|halte|bahnhof|fermata|stazion|przystan"
    r"|zastav|\bnode\b|terminal|\bhub\b|\bpier\b|wharf|location|\bsite\b|\borigin|h[ao]l[ld]e?plat?s|pysak|\bdurak"
    r"|istasyon|останов|станци|зупин|στασ|σταθμ|駅|站|停留所|정류|역명"
)
DESTINATION = r"\bdest|^(end|arriving) |\bto\b|\bziel|\bexit|alight|\b(check|tap|touch) ?(out|off)\b|出站"
ROUTE = (
    r"route|\bline\b|linha|ligne|linie|linea|\blijn|\bruta\b|\blinia\b|\blinj[ae]\b|\blinka\b|\bhat\b|маршрут|γραμμ"
    r"|線|线路|系統|노선"
)
TRIP = r"^(trip|journey|train|course|fahrt|viaje|viagem|corsa|rit)( ?(id|no|nr|number|code|key|name))?$"
VEHICLE = r"\bveh|^(bus|tram|coach|vessel|boat)( (id|no|number|name))?$|fahrzeug"
DIRECTION = r"\bdir\b|direction|richtung|sentido|\bsens\b"
POSITION = r"\bseq|sequence|order|index"
CARD = (
    r"card(?! (type|class))|\bmedia (id|no|number)|token|serial|(transaction|txn|tap|ticket|user|customer|rider"
    r"|passenger) ?(id|no|number)$|\bkart|tarjeta|\bcarte\b|cartao|卡号|카드"
)
PART_OF_THE_RIDERS = (
    r"\b(front|rear|back|middle|door( ?[0-9])?|adults?|child(ren)?|seniors?|students?|youths?|concessions?|reduced)\b"
)
LOAD_OR_SHARE = r"(?<!up)load|occup|on ?board|percent|\bpct|\bpourc|porcent|prozent|\bshare\b|ratio\b"
NEVER_A_COUNT = rf"{LOAD_OR_SHARE}|cumul|bike|bicycle|wheelchair|\bper (mile|km|revenue|vehicle)"
SURELY_A_COUNT = r"\b(boardings|alightings|entries|exits|ons|offs|ridership|riders|passengers|taps|validations)$"
SELDOM_A_COUNT = (
    rf"{IDENTIFIER}|{POSITION}|capac|balance|\blat|\blon|\blng|time|\bmin(ute)?s?\b|\bsec|hour|\byear|month|\bday"
    r"|week|\bdir|type|categ|class|status|\b(stop|station|gate|door|zone)( number)?$|route|\bline|\btrips? ?(n|$)"
    r"|\bveh|\bbus(es)?\b|card|\bfare|price|amount|revenue|cost|money|remaining|\bage\b|dist|\bkm|mile|speed|delay"
    r"|dwell|platform|^(run|block|train|driver|transfers?)$|\btemp(erature)?\b|humid|\bwind\b|\brain|precip"
)

HOUR = r"\b(hours?|hr|hh?|hora|heure|stunde|ora|uur|godzina|timme|tunti|saat|час)\b|時段|時間帯|小时|시간대"
ARRIVAL = r"arriv|\barr\b|\b[apsw]ta\b|ankunft|llegada|chegada"
DEPARTURE = r"depart|\bdep\b|\b[apsw]td\b|abfahrt|salida|partida|partenza|vertrek"
SCHEDULED = r"sched|plan|\baimed|timetable|\bdue\b|\b[psw]t[ad]\b|\bsoll|prevu|previst|theori|programad|booked"
DAY = r"\bday|weekday|\bdow\b|\bjour|\bdia\b|tagtyp|wochentag"
SEASON = r"month|\byear|season|rating|quarter$|\bweek$|sign ?up|\bmes\b|\bmois\b|monat|\bjahr|\bannee|\bano\b"
