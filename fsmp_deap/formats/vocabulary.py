"""What people call their columns, and the words that speak for or against a stage's name."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


def _any_of(words: str) -> re.Pattern[str]:
    """Matches a whole word, or its plural. A * stands for any letters, as in compounds."""
    return re.compile("(?:" + "|".join(words.replace("*", r"\w*").split()) + ")s?")


# A role's words, the surest first: of `Job` and `Order` in one table, `Job` is the job.
_WORDS = {
    "job": "job jobs 工件 作业 auftrag trabajo lavoro j task tasks 任务 order orders "
    "workorder 订单 product 产品 part item lot batch 批次 charge heat tarea tâche tache tarefa "
    "produkt pièce",
    "stage": "stage stages 阶段 stufe etapa étape etape fase estágio station workstation "
    "workcenter workcentre 工位 工序 process phase operation op arbeitsgang department",
    "step": "step sequence seq stageorder position pos 顺序",
    "machine": "machine mach mc 机器 设备 机床 maschine máquina maquina macchina resource "
    "equipment processor",
    "machines": "machines nmachines nummachines numberofmachines noofmachines nbmachines "
    "machinecount machinescount parallelmachines machinesperstage machinesinstage "
    "machinesatstage eligiblemachines 机器数 机器数量 设备数 设备数量 并行机数 maschinen "
    "anzahlmaschinen máquinas maquinas capacity",
    "time": "time times processingtime processingtimes processtime proctime ptime pt p pij pijk "
    "duration dur t 加工时间 处理时间 时间 工时 dauer zeit bearbeitungszeit durée duree temps "
    "tiempo duración tempo fuzzytime fuzzyprocessingtime tfn processing runtime operationtime "
    "cycletime minutes hours seconds run bearbeiten bearbeitung laufzeit",
    "release": "release releases releasedate released ready readydate arrival r rj "
    "earlieststart notbefore readyat readyfrom startafter 释放时间 到达时间 freigabe",
    "available": "available availability avail availablefrom availableat machineavailable "
    "machineavailability machineready freefrom freeat a0 可用时间 verfügbar",
    "shape": "shape",
    "low": "low lower lo min minimum optimistic opt best bestcase lowerbound lb shortest "
    "乐观 乐观时间 最乐观 最乐观时间 最短 最短时间 最小 最小值 下限 "
    "optimistisch optimiste optimista",
    "mode": "mode mostlikely likely ml modal mid middle medium peak mostprobable mostpossible "
    "probable normal nominal typical realistic center centre 最可能 最可能时间 最可能值 "
    "wahrscheinlich realistisch",
    "high": "high upper hi max maximum pessimistic pess pes worst worstcase upperbound ub longest "
    "悲观 悲观时间 最悲观 最悲观时间 最长 最长时间 最大 最大值 上限 pessimistisch pessimiste "
    "pesimista",
    "a1": "a1 corelow coreleft coremin corelower corestart mode1",
    "a2": "a2 corehigh coreright coremax coreupper coreend mode2",
    "beta1": "beta1 β1 leftspread spreadleft lspread",
    "beta2": "beta2 β2 rightspread spreadright rspread",
    "due": "due duedate duedates dueby dueat duein deadline deadlines dj jobdue jobduedate "
    "orderdue orderduedate fuzzyduedate duewindow deliverydate deliveryday promiseddate "
    "promisedate requireddate needby neededby needbydate "
    "requiredby finishby latestfinish completeby deliverby "
    "shipby shipdate 交货期 交期 交货时间 交货日期 "
    "截止时间 截止日期 納期 fällig fälligkeit fälligkeitsdatum liefertermin lieferdatum termin "
    "frist échéance echeance datelimite datedelivraison vencimiento fechadeentrega fechaentrega "
    "fechalímite scadenza datadiconsegna prazo datadeentrega termín срок",
    "weight": "weight weights wj jobweight tardinessweight latenessweight 权重 gewichtung "
    "pondération ponderación",
    "family": "family families productfamily jobfamily partfamily setupfamily changeoverfamily "
    "setupgroup changeovergroup productgroup 产品族 工件族 familie produktfamilie rüstfamilie "
    "rüstgruppe famille familia família famiglia",
    "setup": "setup setups changeover changeovers 准备时间 调整时间 换型时间 换模时间 段取り "
    "rüsten rüstzeit rüstzeiten ruestzeit umrüsten umrüstzeit umrüstzeiten réglage reglage "
    "preparación preparacion attrezzaggio przezbrojenie переналадка",
    "transport": "transport transportation transfer travel 运输时间 transportzeit transporte",
    "factory": "factory factories plant site 工厂 werk fabrik usine fábrica planta stabilimento",
    "power": "power busypower powerbusy busy processingpower workingpower runningpower "
    "activepower machinepower kw 功率 加工功率 leistung puissance potencia potenza",
    "idle": "idlepower poweridle idle standbypower standby 空闲功率 待机功率 空载功率 leerlauf "
    "leerlaufleistung",
    "plan_start": "planstart",
    "working_hours": "workinghours",
    "unit": "unit units timeunit unitofmeasure uom 单位 einheit zeiteinheit unité unidad",
}
# What a table may say about jobs, and about machines, beside the times.
JOB_DATA = ("release", "due", "weight", "family")
MACHINE_DATA = ("available", "power", "idle", "factory", "transport")
DATA = (*JOB_DATA, *MACHINE_DATA)
ROLES = tuple(_WORDS)
PARTS = ("low", "mode", "high", "a1", "a2", "beta1", "beta2")
_RANKS = {
    word: (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words.split())
}
_FILLERS = re.compile(
    r"^(id|no|nr|num|number|name|code|index|idx|label|of|the|time|times|processing|proc|duration"
    r"|estimate|est|value|case|p|pt|t|i|j|k)$"
)
SETUP_WORD = re.compile(
    rf"(?i)set[ _-]ups?|change[ _-]overs?|{'|'.join(sorted(_WORDS['setup'].split(), reverse=True))}"
)
_FILLER_ENDS = re.compile("(id|name|number|nummer|nr|no|time|编号|序号|名称)$")
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
UNITS = {
    word: unit
    for unit, words in {
        "ms": "ms msec milliseconds",
        "s": "s sec secs second seconds sek sekunden secondes segundos 秒",
        "min": "min mins minute minutes minuten minutos minuti minut dk dakika мин 分钟 分",
        "h": "h hr hrs hour hours std stunde stunden heures horas ore uur godz saat час 小时",
        "days": "d day days tage jours días dias giorni 天",
        "weeks": "wk wks weeks wochen semaines semanas",
    }.items()
    for word in words.split()
}
MINUTES_SECONDS = "mm:ss"
WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")  # Before a date.
_PER = re.compile(r"/(?!max)(?=[^\W\d]{2}|[件个])| (?:per|pro|par|por) ")
_PER_PIECE = re.compile(r"(?i)(?:/| per | pro | par )(?:pc|piece|pièce|ea|unit|part|stk|stück|件)")
# `In hours`, `Unit: hours` or `(hours per order)`, but not a capacity in `hours per day`.
_TITLE_UNIT = re.compile(
    r"(?:\bin |\bunits?:? +|[(\[])(\w\w+)\b(?! (?!and |at |for |per (?!day|week|shift))\w)"
)
# A remark may be about anything, so it must say `All times are in hours` or `Changeover minutes`.
_REMARK_UNIT = re.compile(
    r"^\W*(?:note\W+)?(?:(?:all|other|processing|run|changeover) )*"
    r"(?:(?:times?|durations?|changeovers)\W*(?:are )?(?:in |\()|(?=(?:hours|minutes)(?: at |$)))"
    r"(\w+)"
)
_JOINED_UNIT = re.compile(r"(?<=[a-z]{2})(?=(?:Minute[sn]|Mins?|Hours|Hrs|Seconds|Secs|Days)$)")
_EMPTY_WORDS = {"time", "times", "duration", "of", "in", "per", "the", "de", "j", "i"}
# Units of anything but time. Most count only in brackets, or in a row of units.
_MEASURE = (
    r"kg|g|lbs?|t|to?ns?|tonnes?|mm|cm|m|km|m[23]|ml|l|pcs?|pieces?|ea|units?|stk|stück|件|个|元"
    r"|eur|usd|gbp|chf|rmb|cny|kwh?|w|°[cf]|bar|[€$£¥%#]"
)
_MEASURED = re.compile(
    rf"(?i)[(\[](?:{_MEASURE})\.?(?:/\w+)?[)\]]|[€£¥%]|°[CF]|^[^$]*\$[^$]*$"
    r"|(?<![^\W_])(?:kg|lbs|mm|cm|pcs|stk|eur|usd|kwh)\.?$"
)
JOB_NAME = re.compile(r"(?i)(j|job|task|order|工件|任务|作业)[ _-]?\d+")
STAGE_NAME = re.compile(
    r"(?i)(s|st|stage|station|op|operation|工序|阶段)[ _-]?\d+|stage[ _-][a-z]+"
)
MACHINE_NAME = re.compile(r"(?i)(m|mc|mach|machine|机器|设备)[ _-]?\d+([ _.,-]\d+)?")
_INDEX = re.compile(r"(unnamed\d+|index|idx|id|no|nr|sno|row|name|level0|序号|编号)?")
# The rest is evidence about a name, and no proof.
_TOTAL = _any_of(
    "total subtotal grandtotal totale totaux totaal totalt sum summe *summe summa suma somme "
    "somma soma som gesamt* insgesamt overall cumulative altogether razem ogółem łącznie celkem "
    "součet spolu összesen yhteensä toplam jumlah tổng ukupno skupaj итого всего сумма разом "
    "σύνολο σ σp ø 合计* 合計* 总计* 總計* 总和 小计 小計 共计 总时* 总工时 总加工* "
    "합계 총계 المجموع average avg mean median durchschnitt mittelwert moyenne promedio "
    "среднее 平均*"
)
# No stage has one of these anywhere in its name.
_AMOUNT = _any_of(
    "qty quantity quantities amount demand price cost revenue profit margin penalty budget "
    "priority prio urgency importance deadline due tardiness lateness slack makespan customer "
    "client comment remark description sku *menge *anzahl stückzahl losgrösse *preis *kosten "
    "umsatz priorität kunde* bemerkung kommentar quantité quantite qté qte prix coût cout "
    "priorité cantidad precio coste costo prioridad cliente quantità prezzo priorità quantidade "
    "qtd preço custo prioridade aantal hoeveelheid prijs antal pris määrä hinta ilość cena koszt "
    "priorytet množství počet mennyiség ár miktar adet fiyat maliyet количество кол цена "
    "стоимость приоритет *数量 *数 *批量 *价格 *单价 *金额 *成本 *利润 *优先级 客户* "
    "备注 単価 価格 優先度 수량 가격 단가"
)
# Nor does its name end in one of these, though it may start so: `Batch size`, but `Batch mixing`.
_PROPERTY = _any_of(
    "size count number no nr num id code ref reference index rank rating score level class "
    "category type group grade status note value unit piece pc pcs volume weight mass length "
    "width height depth thickness diameter area density temperature temp pressure speed rate "
    "ratio factor percent percentage share yield scrap efficiency utilisation utilization stock "
    "inventory capacity energy power consumption colour color material version revision date "
    "week month year shift start end completion lead leadtime flow flowtime throughput cycle takt "
    "wait waiting queue delay buffer idle downtime target plan planned actual estimate forecast "
    "max maximum minimum variance deviation sd stdev operator worker staff crew headcount labour "
    "labor order lot batch batches item part product article sequence seq position route "
    "sale discount tax fee pallet ton tonne frequency late rush delivery "
    "*gewicht *nummer *datum *grösse *länge breite höhe dicke stück "
    "wert woche kw durchlaufzeit lieferzeit wartezeit poids taille longueur largeur délai delai "
    "semaine peso tamaño lote fecha plazo semana unidades piezas pezzi lotto waga вес масса партия "
    "дата номер *重量 *尺寸 *长度 *宽度 *厚度 *编号 *日期 *温度 提前期 状态 单位"
)
# Of those, these alone may be a stage as well.
_AMBIGUOUS = _any_of(
    "code start end completion grade level plan buffer queue wait waiting delay stock size colour "
    "color type score index material route lead delivery position sequence batch part pallet"
)
_OPERATION = _any_of(
    "(?!(?:r|spr|str|w|hous|bear|cas|bush|fitt|coupl)ings?$)*ing "
    "cut saw laser punch stamp press bend form forge cast mould mold weld braze solder rivet "
    "drill bore mill turn lathe cnc grind sand hone polish deburr heat furnace oven kiln anneal "
    "temper quench harden cure dry dryer cool chill freeze melt roll extrude wash rinse clean "
    "blast etch coat paint prime varnish plate dye print bind fold glue laminate sew stitch "
    "assemble assembly mount fit wire mix blend knead proof prove shape bake cook fry roast "
    "ferment fill seal wrap label pack inspect inspection test check qa qc finish prep "
    "preparation treatment schneiden *schnitt sägen *schweissen bohren fräsen drehen schleifen "
    "biegen stanzen härten lackieren *montage prüfen *prüfung *packen *packung trocknen ofen "
    "découpe soudage soudure perçage peinture séchage assemblage emballage corte soldadura "
    "pintura secado montaje taglio saldatura 切割 焊接 钻孔 车削 铣削 磨削 热处理 喷漆 涂装 装配 "
    "检验 包装"
)
_PLACE = _any_of("line unit shop cell station area room bay centre center department dept machine")
_COUNTING = _any_of("number no nr nb nbr num count nombre número numero")
QUANTITY = _any_of("qty quantity menge losgrösse stückzahl quantité cantidad lotsize 数量")
_MACHINE = _any_of("old new fast slow big small large manual auto automatic left right [a-z]")


def words(heading: str) -> list[str]:
    """The heading's words in lower case, whatever joins them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[^\W_]+", spaced.casefold())


def key(heading: str) -> str:
    """The heading without case, spaces and punctuation."""
    return "".join(words(heading))


def folded(name: str) -> str:
    """A user's name without the differences that nobody sees or means: case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=2**14)
def ranked_role(heading: str) -> tuple[str, int] | None:
    """The role that a heading suggests, and how far down that role's words it stands."""
    if len(heading) > 80:
        return None
    heading = unicodedata.normalize("NFKC", heading)
    if re.fullmatch(r"#\s*(of\s*)?machines?", heading.casefold()):
        return _RANKS["machines"]
    if not (found := _ranked(heading)):
        return None
    role, said = found[0], set(words(heading))
    if role == "power" and said & {"idle", "standby"}:
        return _RANKS["idle"]
    if role == "time" and SETUP_WORD.search(heading):
        return _RANKS["setup"]
    is_mass = role == "weight" and has_measure(heading)
    is_duration = role in ("power", "idle", "machines") and (
        "time" in said or heading_unit(heading)
    )
    return None if is_mass or is_duration else found


def _ranked(heading: str) -> tuple[str, int] | None:
    for found in (words(_BRACKETS.sub(" ", heading)), words(heading)):
        meant = [word for word in found if not _FILLERS.match(word)]
        unitless = [word for word in meant if word not in UNITS and word not in ("in", "kw")]
        whole = "".join(found)
        stems = whole.removesuffix("号"), _FILLER_ENDS.sub("", whole)
        for candidate in (whole, "".join(meant), "".join(unitless), *stems):
            if candidate in _RANKS:
                return _RANKS[candidate]
        if not unitless and {"time", "times", "duration"} & set(found):
            return _RANKS["time"]
    return None


def role_named(heading: str) -> str | None:
    """The role that a heading suggests, such as "job" or "due"."""
    found = ranked_role(heading)
    return found[0] if found else None


def is_index(heading: str) -> bool:
    """Whether a column only numbers or labels the rows."""
    return bool(_INDEX.fullmatch(key(heading)))


def _meant_words(heading: str) -> list[str]:
    """The words that carry a heading's meaning: no units, numbers, brackets or `time`."""
    found = words(re.sub(r"\d+", " ", _BRACKETS.sub(" ", heading[:100])))
    return [word for word in found if word not in UNITS and word not in _EMPTY_WORDS]


def has_measure(heading: str) -> bool:
    """Whether a heading names a unit of anything but time, as `Weight (kg)` does."""
    return bool(_MEASURED.search(unicodedata.normalize("NFKC", heading[:100])))


@lru_cache(maxsize=2**14)
def cell_unit(cell: str) -> str | None:
    """The unit of time, if a cell holds only that: `min`, `[h]` or `in hours`."""
    text = _PER.split(_unit_text(cell))[0]
    return heading_unit(text) if re.fullmatch(r"\w+(:\w+)+", text) else UNITS.get(text)


def is_measure(cell: str) -> bool:
    """Whether a cell holds only a unit of anything but time."""
    return bool(re.fullmatch(rf"(?:{_MEASURE})(?:/\w+)?", _unit_text(cell)))


def _unit_text(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell[:30]).casefold().strip("()[]. ").removeprefix("in ")


@lru_cache(maxsize=2**14)
def heading_unit(heading: str) -> str | None:
    """The unit of time in a heading such as `Cut (min)`, `CureHours` or `cure_h`."""
    text = _JOINED_UNIT.sub(" ", unicodedata.normalize("NFKC", heading[-100:]))
    if re.search(r"(?i)\b(mm?|min):(ss|sec)\W*$", text) and "h:" not in text:
        return MINUTES_SECONDS
    if re.search(r"(?i)\bhh?:mm(:ss)?\W*$", text):
        return "h"
    if match := re.search(r"[(\[](?:.*, ?)?([^()\[\]]+)[)\]]\W*$", text):
        said = words(re.split(r"/(?!max)|\b(?:per|pro|par|por) ", match[1].removeprefix("in "))[0])
        return UNITS.get(said[0]) if len(said) == 1 else _unit_among(said)
    if (said := words(text))[1:] and "per" not in said and (unit := _unit_among(said[:1])):
        return unit
    match = re.search(r"([^\W_]+)\.?$", text)
    if not match or match[1].casefold() in ("second", "day", "ore", "ms", "saat", "dk"):  # Names.
        return None
    # A lone letter is a unit only in lower case and after a name: `Oven D` has none.
    if len(match[1]) == 1 and (match[1].isupper() or match.start() < 3):
        return None
    return UNITS.get(match[1].casefold())


def said_units(titles: list[str], remarks: Iterable[str] = ()) -> set[str]:
    """The units of time that titles give, as `Times in hours` does, or else those of remarks."""

    def units(pattern: re.Pattern[str], texts: list[str]) -> set[str]:
        said = (word for text in texts for word in pattern.findall(text[:500].casefold()))
        return {UNITS[word] for word in said if word in UNITS}

    return units(_TITLE_UNIT, titles) or units(_REMARK_UNIT, [*titles, *remarks])


def is_per_piece(heading: str) -> bool:
    """Whether a heading is that of a time for one piece, as `Cut (min/pc)` is."""
    return bool(_PER_PIECE.search(heading) and (heading_unit(heading) or cell_unit(heading)))


def without_unit(label: str) -> str:
    """`Cut` for `Cut (min)`."""
    return (heading_unit(label) and re.sub(r"\s*[(\[（][^(\[（]*[)\]）]\W*$", "", label)) or label


def _unit_among(said: list[str]) -> str | None:
    """Beside other words only a plural counts: `working hours`, but not `end of day` or `LC-MS`."""
    units = {UNITS[word] for word in said if word in UNITS and len(word) > 2 and word[-1] == "s"}
    return units.pop() if len(units) == 1 and "".join(said).isalpha() else None


@lru_cache(maxsize=2**14)
def mentions_total(name: str) -> bool:
    return "∑" in name or any(map(_TOTAL.fullmatch, _meant_words(name)))


def is_total(name: str) -> bool:
    """Whether the whole name says total or average, and can hardly be that of a product."""
    is_garment = key(name) in ("overall", "overalls")
    return len(name) < 20 and bool(_TOTAL.fullmatch(key(name))) and not is_garment


def mentions_amount(name: str) -> bool:
    found = _meant_words(name)
    counts = len(found) > 1 and _COUNTING.fullmatch(found[0])
    return bool(counts) or any(map(_AMOUNT.fullmatch, found))


@lru_cache(maxsize=2**14)
def names_other_data(name: str) -> bool:
    """Whether the name ends like that of a quantity, a price, a size or the like."""
    found = _meant_words(name)
    return bool(found) and _is_data_word(found[-1]) and not names_operation(name)


def is_other_data(name: str) -> bool:
    """Whether every word is such a word: `Unit price` is, and `Base unit` may be a job."""
    found = _meant_words(name)
    return all(map(_is_data_word, found)) if found else key(name) == "min"


@lru_cache(maxsize=2**14)
def names_operation(name: str) -> bool:
    """Such as `Weld`, `Final assembly` or `Packing line`."""
    found = _meant_words(name)
    if len(found) > 1 and _PLACE.fullmatch(found[-1]):
        found.pop()
    return bool(found) and bool(_OPERATION.fullmatch(found[-1])) and not _is_data_word(found[-1])


def is_surely_other_data(name: str) -> bool:
    """Whether a name is of other data, and cannot be that of a stage too, as `Buffer` can."""
    is_ambiguous = len(words(name)) == 1 and any(map(_AMBIGUOUS.fullmatch, _meant_words(name)))
    return is_other_data(name) and not is_ambiguous


def is_plural(name: str) -> bool:
    """What is counted is named in the plural: `Sheets`, `Boxes`."""
    return bool(re.search(r"[a-z]{2}(?<![siu])(?<!ic)s$", " ".join(_meant_words(name))))


def _is_data_word(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in (_AMOUNT, _PROPERTY, _TOTAL))


def names_machine(name: str) -> bool:
    """Whether a name tells like things apart, as `Saw 1`, `B` and `old` do."""
    return bool(re.search(r"\d", name)) or any(map(_MACHINE.fullmatch, name.casefold().split()))


def is_machine_label(name: str) -> bool:
    """Whether a name only counts within its stage, as `2`, `M2`, `Line B` and `old` do."""
    found = [word for word in words(re.sub(r"\d+", " ", name)) if role_named(word) != "machine"]
    return all(_MACHINE.fullmatch(word) or _PLACE.fullmatch(word) for word in found)


def is_priority(name: str) -> bool:
    """Such a column may hold weights, but whether 1 is the most or the least urgent is unknown."""
    return bool(re.search(r"(?i)prio|urgen|importan|优先|приоритет", name))
