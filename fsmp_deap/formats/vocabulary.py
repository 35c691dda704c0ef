"""What people call their columns."""

import re
import unicodedata
from functools import lru_cache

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
    "cycletime minutes hours seconds",
    "release": "release releases releasedate released ready readydate arrival r rj "
    "earlieststart 释放时间 到达时间 freigabe",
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
}
ROLES = tuple(_WORDS)
PARTS = ("low", "mode", "high", "a1", "a2", "beta1", "beta2")
_RANKS = {
    word: (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words.split())
}
_FILLERS = re.compile(
    r"^(id|no|nr|num|number|name|code|index|idx|label|of|the|time|times|processing|proc|duration"
    r"|estimate|est|value|case|p|pt|t|i|j|k)$"
)
_FILLER_ENDS = re.compile("(id|name|number|nummer|nr|no|time|编号|序号|名称)$")
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
UNITS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds 秒",
        "min": "min mins minute minutes minuten 分钟 分",
        "h": "h hr hrs hour hours std 小时",
        "d": "d day days 天",
    }.items()
    for word in words.split()
}
JOB_NAME = re.compile(r"(?i)(j|job|task|order|工件|任务|作业)[ _-]?\d+")
STAGE_NAME = re.compile(
    r"(?i)(s|st|stage|station|op|operation|工序|阶段)[ _-]?\d+|stage[ _-][a-z]+"
)
MACHINE_NAME = re.compile(r"(?i)(m|mc|mach|machine|机器|设备)[ _-]?\d+([ _.,-]\d+)?")
_INDEX = re.compile(r"(unnamed\d+|index|idx|id|no|nr|sno|row|name|level0|序号|编号)?")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|average|mean|summe|gesamt|合计|总计)[:：]?")
_REMARK = re.compile(
    r"(due|deadline|priority|weight|comment|remark|description|customer|quantity|total)"
    r"(s|date|time|name)*|notes?|qty|sum|units?|cost|date|status|[dw]j|备注|交货期|权重|优先级|合计"
)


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


@lru_cache(maxsize=4096)
def ranked_role(heading: str) -> tuple[str, int] | None:
    """The role that a heading suggests, and how far down that role's words it stands."""
    if len(heading) > 80:
        return None
    heading = unicodedata.normalize("NFKC", heading)
    if re.fullmatch(r"#\s*(of\s*)?machines?", heading.casefold()):
        return _RANKS["machines"]
    for found in (words(_BRACKETS.sub(" ", heading)), words(heading)):
        meant = [word for word in found if not _FILLERS.match(word)]
        unitless = [word for word in meant if word not in UNITS and word != "in"]
        whole = "".join(found)
        stems = whole.removesuffix("号"), _FILLER_ENDS.sub("", whole)
        for candidate in (whole, "".join(meant), "".join(unitless), *stems):
            if candidate in _RANKS:
                return _RANKS[candidate]
        if not unitless and {"time", "times", "duration"} & set(found):
            return _RANKS["time"]
    return None


def role_named(heading: str) -> str | None:
    found = ranked_role(heading)
    return found[0] if found else None


def is_index(heading: str) -> bool:
    """Whether a column only numbers or labels the rows."""
    return bool(_INDEX.fullmatch(key(heading)))


def is_remark(heading: str) -> bool:
    """Whether a column is one that shops' tables often have, and that holds no processing time."""
    return bool(_REMARK.fullmatch(key(_BRACKETS.sub("", heading))))


def is_total(label: str) -> bool:
    return len(label) < 20 and bool(_TOTAL.fullmatch(label))


@lru_cache(maxsize=4096)
def heading_unit(heading: str) -> str | None:
    """The unit of a heading such as `Cut (min)`."""
    match = re.search(r"[(\[（](\w+)[)\]）]\W*$", heading)
    return UNITS.get(match[1].casefold()) if match else None
