"""One shop, written in the many ways that people write it."""

import pytest

import fsmp_deap as fsmp

TRIANGLES = {"Cut": [(3, 4, 6), (7, 9, 13), (2, 3, 7)], "Weld": [(2, 5, 6), (1, 2, 4), (8, 9, 12)]}
JOBS = ("P1", "P2", "P3")


def long(header, cell="{},{},{}", row="{job},{stage},{time}", top="", end=""):
    rows = [
        row.format(
            job=job, stage=stage, time=cell.format(*column[index]), step=step, n=2 * index + step
        )
        for index, job in enumerate(JOBS)
        for step, (stage, column) in enumerate(TRIANGLES.items(), 1)
    ]
    return top + "\n".join([header, *rows]) + "\n" + end


def wide(header, cell, row="{job},{0},{1}", top="", end=""):
    rows = [
        row.format(*(cell.format(*each[index]) for each in TRIANGLES.values()), job=job, n=index)
        for index, job in enumerate(JOBS)
    ]
    return top + "\n".join([header, *rows]) + "\n" + end


PLAIN = "job,stage,low,mode,high"
TABS, SPACES = "{job}\t{0}\t{1}", "{job} {0} {1}"
FORMS = [
    *(
        long(header)
        for header in [
            PLAIN,
            " JOB , Stage , LOW , Mode , High ",
            "Job ID,Stage Name,Optimistic (min),Most Likely (min),Pessimistic (min)",
            "job_id,stage_id,time_min,time_mode,time_max",
            "JobID,WorkCenter,MinTime,MostLikelyTime,MaxTime",
            "Order No.,Operation,Best case,Typical,Worst case",
            "job,stage,a,b,c",
            "job,stage,a,m,b",
            "job,stage,l,m,u",
            "job,stage,l,m,r",
            "job,stage,O,M,P",
            "job,stage,a1,a2,a3",
            "job,stage,a₁,a₂,a₃",
            "job,stage,p1,p2,p3",
            "job,stage,t_o,t_m,t_p",
            "job,stage,p_low,p_mode,p_high",
            "job,stage,min,time,max",
            "job,stage,Optimistic time [h],Most-likely time [h],Pessimistic time [h]",
            "工件,工序,最乐观时间,最可能时间,最悲观时间",
            "Auftrag,Stufe,optimistisch,realistisch,pessimistisch",
            'job,stage,"lower\nbound","most\nlikely","upper\nbound"',
            "ｊｏｂ，ｓｔａｇｅ，ｌｏｗ，ｍｏｄｅ，ｈｉｇｈ",
        ]
    ),
    long("stage,high,low,mode,job", "{2},{0},{1}", "{stage},{time},{job}"),
    long("job,stage,mode,low,high", "{1},{0},{2}"),
    long("," + PLAIN, row="{n},{job},{stage},{time}"),
    long(PLAIN, row="{n},{job},{stage},{time}").replace(",", "\t"),
    long("工件号,工序号,下限,最可能值,上限"),
    long(PLAIN, top="Week,14,2024,plant,2\n"),
    long("#," + PLAIN, row="{n},{job},{stage},{time}"),
    long("job,operation,stage,low,mode,high", row="{job},{step},{stage},{time}"),
    long(PLAIN + ",due date,comment", row="{job},{stage},{time},40,rush"),
    long(PLAIN + ",remark", end=",,,,,checked\n"),
    long(PLAIN + ",expected", row="{job},{stage},{time},5"),
    long(PLAIN, top="Estimates, week 14, plant 2\nExported,2024-05-01\n\n,,,,\n"),
    long(PLAIN, top="# times, in minutes\n", end="\n# end\nSource: our own measurements\n"),
    long(PLAIN, end="Total,,23,32,48\n"),
    long(PLAIN + "\n,,(min),(min),(min)"),
    long(PLAIN + "\n,,-,-,-"),
    wide("job,Cut,Weld\n,-,-", "({},{},{})"),
    wide("job,Processing time,\n,Cut (min),Weld (min)", "({},{},{})"),
    wide(
        "job,Cut low (h),Cut mode (h),Cut high (h),Weld low (h),Weld mode (h),Weld high (h)",
        "{},{},{}",
    ),
    long(",," + PLAIN + ",,", row=",,{job},{stage},{time},,"),
    long(PLAIN, "{} min,{} min,{} min"),
    long(PLAIN, top="```csv\n", end="```\n"),
    long('"' + PLAIN + '"', row='"{job},{stage},{time}"'),
    long("job;stage;low;mode;high", "{},0;{},00;{},0", "{job};{stage};{time}", top="sep=;\n"),
    long("job stage low mode high", "{}  {} {}", "{job}   {stage} {time}"),
    long("Job Stage Optimistic Most likely Pessimistic", "{} {} {}", "{job} {stage} {time}"),
    long(PLAIN).replace("P1,Weld", ",Weld").replace("P2,Weld", ",Weld").replace("P3,Weld", ",Weld"),
    long(PLAIN).replace("P2,Weld", "p2,WELD "),
    long(PLAIN).replace("P1,Cut", "P1,CUT"),
    long(PLAIN).replace("P2,Cut", PLAIN + "\nP2,Cut"),
    long("job,stage,time", '"({}, {}, {})"'),
    long("job,stage,Processing time (min)", "{}/{}/{}"),
    long('job,stage,"time (mode, min, max)"', '"({1}, {0}, {2})"'),
    *(
        wide("job,Cut,Weld", cell)
        for cell in [
            '"[{},{},{}]"',
            "({},{},{})",
            "({}, {}, {})",
            '"{},{},{}"',
            '"{}, {}, {}"',
            '"{{{}, {}, {}}}"',
            '"<{}, {}, {}>"',
            '"TFN({}, {}, {})"',
            "({};{};{})",
            "{};{};{}",
            "{}|{}|{}",
            "{} {} {}",
            "[{} {} {}]",
            "{}-{}-{}",
            "{} – {} – {}",
            "{}~{}~{}",
            "（{}，{}，{}）",
            "【{}、{}、{}】",
            '"({}.0, {}.00, {}e0)"',
        ]
    ),
    wide("job;Cut;Weld", "({},0; {},0; {},0)", "{job};{0};{1}"),
    wide("job;Cut;Weld", "({},0, {},0, {})", "{job};{0};{1}"),
    wide("job;Cut;Weld", "{},{},{}", "{job};{0};{1}"),
    wide("job\tCut\tWeld", "{}, {}, {}", TABS, top="Table 3: Times of 3 jobs\n"),
    wide("job\tCut\tWeld", "{} {} {}", TABS),
    wide("job\tCut (min)\tWeld (min)", "({},{},{})", TABS),
    wide("job\tCut (low, mode, high)\tWeld (low, mode, high)", "({},{},{})", TABS),
    wide("Job Cut Weld", "({}, {}, {})", SPACES, top="Table 1. Processing times\n"),
    wide("| job | Cut | Weld |\n|---|:-:|--:|", "({}, {}, {})", "| {job} | {0} | {1} |"),
    wide(
        r"Job & Cut & Weld \\ \hline",
        "$({}, {}, {})$",
        r"{job} & {0} & {1} \\",
        "\\begin{tabular}{lcc}\n\\toprule\n",
        "\\bottomrule\n\\end{tabular}\n",
    ),
    wide("任务，Cut，Weld", "（{}，{}，{}）", "{job}，{0}，{1}"),
    wide(",Cut,Weld", "({},{},{})"),
    wide("Widget,Cut,Weld", "({},{},{})"),
    wide(",job,Cut,Weld", "({},{},{})", "{n},{job},{0},{1}"),
    wide("No.,Widget,Cut,Weld", "({},{},{})", "{n},{job},{0},{1}"),
    wide("Cut,Weld,job", "({},{},{})", "{0},{1},{job}"),
    wide("job,Colour,Cut,Weld,Due date,Total", "({},{},{})", "{job},red,{0},{1},40,12"),
    wide("job,Cut (2 machines),Weld (×1)", "({},{},{})"),
    wide("job,Cut,Weld", "({},{},{})", top="machines,2,1\n"),
    wide("job,Cut,Weld", "({},{},{})", end="No. of machines,2,1\n"),
    wide("job,Cut_low,Cut_mode,Cut_high,Weld_low,Weld_mode,Weld_high", "{},{},{}"),
    wide(
        "job,Cut (min),Cut (most likely),Cut (max),Weld (min),Weld (most likely),Weld (max)",
        "{},{},{}",
    ),
    wide("job,low Cut,mode Cut,high Cut,low Weld,mode Weld,high Weld", "{},{},{}"),
    wide("job,CutMin,CutMostLikely,CutMax,WeldMin,WeldMostLikely,WeldMax", "{},{},{}"),
    wide("工件,Cut最短,Cut最可能,Cut最长,Weld最短,Weld最可能,Weld最长", "{},{},{}"),
    wide("job,Cut.a,Cut.b,Cut.c,Weld.a,Weld.b,Weld.c", "{},{},{}"),
    wide("job,Cut,,,Weld,,\n,low,mode,high,low,mode,high", "{},{},{}"),
    wide(",Cut,,,Weld,,\njob,a,b,c,a,b,c", "{},{},{}"),
    wide(",Cut,Cut,Cut,Weld,Weld,Weld\n,a,m,b,a,m,b\njob,,,,,,", "{},{},{}"),
    "stage,P1,P2,P3\nCut,(3;4;6),(7;9;13),(2;3;7)\nWeld,(2;5;6),(1;2;4),(8;9;12)",
    ",P1,P2,P3\nCut,(3;4;6),(7;9;13),(2;3;7)\nWeld,(2;5;6),(1;2;4),(8;9;12)",
    "stage,machines,P1,P2,P3\nCut,2,3/4/6,7/9/13,2/3/7\nWeld,1,2/5/6,1/2/4,8/9/12",
]


@pytest.mark.parametrize("text", FORMS, ids=lambda text: ascii(text[:70]))
def test_every_spelling_gives_the_same_shop(read, times, text):
    shop = read(text, machines=[2, 1])
    assert (shop.jobs, list(times(shop).items())) == (JOBS, list(TRIANGLES.items()))


@pytest.mark.parametrize(
    "text",
    [
        "job,S1,S2\n1,5,8\n2,6,9\n3,7,4",
        "Job,1,2\n1,5,8\n2,6,9\n3,7,4",
        "Job 1 2\n1 5 8\n2 6 9\n3 7 4",
        "Job Stage 1 Stage 2\nJob 1 5 8\nJob 2 6 9\nJob 3 7 4",
        "Job\tStage I\tStage II\n1\t5\t8\n2\t6\t9\n3\t7\t4",
        "Job\\Machine,M1,M2\n1,5,8\n2,6,9\n3,7,4",
        "job,Process,Heat\n1,5,8\n2,6,9\n3,7,4",
        "job,Stage 2,Stage 1\n1,8,5\n2,9,6\n3,4,7",
        "Los,Cut,Weld\n17,5,8\n34,6,9\n50,7,4",
        "Cut,Weld\n5,8\n6,9\n7,4",
        ",0,1\n0,5,8\n1,6,9\n2,7,4",
        "J1,5,8\nJ2,6,9\nJ3,7,4",
        "J1 5,0 8,0\nJ2 6,0 9,0\nJ3 7,0 4,0",
        "1,5,8\n2,6,9\n3,7,4",
        "5,8\n6,9\n7,4",
        "5 6 7\n8 9 4",
        "Job,1,2,3\nM1,5,6,7\nM2,8,9,4",
        "Job 1 2 3\nStage 1 5 6 7\nStage 2 8 9 4",
        ",J1,J2,J3\nA,5,6,7\nB,8,9,4",
        "job,stage,time\n1,2,8\n1,1,5\n2,1,6\n3,1,7\n3,2,4\n2,2,9",
        "job,stage,value\n1,A,5\n2,A,6\n3,A,7\n1,B,8\n2,B,9\n3,B,4",
        "job,stage,step,p_ij\n1,Y,20,8\n1,Z,10,5\n2,Z,10,6\n2,Y,20,9\n3,Z,10,7\n3,Y,20,4",
        "job,stage,machine,time\n1,A,2,5\n1,B,1,8\n2,A,2,6\n2,B,1,9\n3,A,2,7\n3,B,1,4",
        "3 2\n2 1\n5 6 7\n8 9 4",
        "3,2,\n2,1,\n5,6,7\n8,9,4",
        "3\n2\n2 1\n5 8\n6 9\n7 4",
        "3 2\n2 1\n5 8\n6 9\n7 4",
        "0,1\n5,8\n6,9\n7,4",
        "job,Oven A,Oven B\n1,5,8\n2,6,9\n3,7,4",
        "# an example\n3 2 # jobs, stages\n\n2 1\n5 6 7\n8 9 4\nEOF",
        "Jobs: 3\nStages: 2\nMachines: 2 1\nProcessing times:\n5 8\n6 9\n7 4",
        "2024\nJobs: 3\nNumber of jobs,3\njob,S1,S2\n1,5,8\n2,6,9\n3,7,4",
        "# 3 jobs\njob S1 S2\n1 5 8\n# 2 more\n2 6 9\n3 7 4",
        "Job name   Cut 1   Big oven\nBig gear   5   8\nSmall gear   6   9\nAxle   7   4",
        "job,machine,time\n1,Saw,5\n1,Mill,8\n2,Saw,6\n2,Mill,9\n3,Saw,7\n3,Mill,4",
        "job,stage,time\n1,B,8\n1,A,5\n2,A,6\n2,B,9\n3,A,7\n3,B,4",
        "job,min1,max1,min2,max2\n1,5,5,8,8\n2,6,6,9,9\n3,7,7,4,4\nAverage,6,6,7,7",
        '{"job": [1, 2, 3], "S1": [5, 6, 7], "S2": [8, 9, 4]}',
        "3 2\n2 1\n(5, 5, 5) (6,6,6) (7,7,7)\n(8,8,8), (9,9,9), (4,4,4)",
        "3 2\n2 1\n5,0 6,0 7,0\n8,0 9,0 4,0",
        "3 2\n0 5 1 8\n0 6 1 9\n0 7 1 4",
        "instance x\n+++++\nA small one\n3 2\n1 5 2 8\n1 6 2 9\n1 7 2 4\n+++++",
        "3 2 4711 25 20\n5 6 7\n8 9 4",
    ],
    ids=ascii,
)
def test_crisp_layouts_give_the_same_shop(read, times, text):
    shop = read(text, machines="2,1")
    assert list(times(shop).values()) == [[(5,), (6,), (7,)], [(8,), (9,), (4,)]]
    assert shop.machine_counts == (2, 1)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("job,stage,a1,a2,β1,β2\nx,A,15,19,3,4\ny,A,9,14,5,4", {}),
        ("job,stage,Beta 2,BETA_1,A2,A1\nx,A,4,3,19,15\ny,A,4,5,14,9", {}),
        ("job,stage,a1,a2,α,β\nx,A,15,19,3,4\ny,A,9,14,5,4", {}),
        ("job,a1,a2,beta1,beta2\nx,15,19,3,4\ny,9,14,5,4", {}),
        ("job,stage,a1,a2,a3,a4\nx,A,12,15,19,23\ny,A,4,9,14,18", {}),
        ("job,stage,a,b,c,d\nx,A,15,19,3,4\ny,A,9,14,5,4", {}),
        ("job,stage,min,core low,core high,max\nx,A,12,15,19,23\ny,A,4,9,14,18", {}),
        ("job,A a1,A a2,A beta1,A beta2\nx,15,19,3,4\ny,9,14,5,4", {}),
        ("job,A\nx,(15,19,3,4)\ny,(9,14,5,4)", {}),
        ("job,A\nx,(15,19, 3, 4)\ny,(9, 14, 5, 4)", {}),
        ("job,A\nx,(12,15,19,23)\ny,(4,9,14,18)", {}),
        ("job,A\nx,(15,19,3,4)LR\ny,(9,14,5,4)_LR", {"notation": "lr"}),
        ("job\tA：（a₁，a₂，β₁，β₂）\nx\t（１５，１９，３，４）\ny\t（9，14，5，4）", {}),
        (
            "u,v,w,x,y,z\nx,A,15,19,3,4\ny,A,9,14,5,4",
            {"columns": "job=u,stage=v,a1=w,a2=x,β1=y,β2=z"},
        ),
    ],
    ids=ascii,
)
def test_four_numbers_are_read_in_the_notation_that_the_file_settles(read, times, text, options):
    assert list(times(read(text, machines=1, **options)).values()) == [
        [(12, 15, 19, 23), (4, 9, 14, 18)]
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("job,stage,machine,time\nx,A,M1,3\nx,A,M2,4\nx,B,M3,5\ny,A,M2,6\ny,B,M3,7", {}),
        ("job,stage,machine,time\ny,A,2,6\ny,B,1,7\nx,A,1,3\nx,A,2,4\nx,B,1,5", {}),
        ("job,stage,machines,time\nx,A,M1,3\nx,A,M2,4\nx,B,M3,5\ny,A,M2,6\ny,B,M3,7", {}),
        ("job,stage,machine,time\nx,A,M1,3\nX,a,M2,4\nx,B,M3,5\ny,A,m2,6\ny,B,M3,7", {}),
        ("job,machine,time\nx,A-1,3\nx,A-2,4\nx,B-1,5\ny,A-2,6\ny,B-1,7", {}),
        ("job,machine,time\nx,M1,3\nx,M2,4\nx,M3,5\ny,M2,6\ny,M3,7", {"machines": "2,1"}),
        ("job,M1,M2,M3\nx,3,4,5\ny,-,6,7", {"machines": "2,1"}),
        ("job,S1-M1,S1-M2,S2-M1\nx,3,4,5\ny,,6,7", {}),
        ("job,A-1,A-2,B-1\nx,3,4,5\ny,,6,7", {"machines": "2,1"}),
        ("job,A1,A2,B1\nx,3,4,5\ny,,6,7", {"machines": "2,1"}),
        ("job,A,,B\n,M1,M2,M3\nx,3,4,5\ny,n/a,6,7", {}),
        ("job,old,new,oven\nx,3,4,5\ny,,6,7", {"machines": "2,1", "layout": "machine-columns"}),
    ],
    ids=ascii,
)
def test_times_per_machine_keep_their_machines_and_eligibility(read, text, options):
    shop = read(text, **options)
    found = [
        [(time := shop.time(job, s.name, m)) and time.a1 for s in shop.stages for m in s.machines]
        for job in "xy"
    ]
    assert (shop.machine_counts, found) == ((2, 1), [[3, 4, 5], [None, 6, 7]])


@pytest.mark.parametrize(
    ("name", "charset"),
    [
        *(("Größe 12", c) for c in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        *((name, "cp1252") for name in ["Größe", "Ação", "Öl", "É", "a – “b” €", "ÄÖÜ"]),
        *((name, "cp1252") for name in ["Smørrebrød", "Île d'été", "Más"]),
        *((name, "cp1250") for name in ["Hřídel", "Wałek", "Cięcie", "Hegesztő", "Těsnění"]),
        *((name, "gbk") for name in ["A型齿轮", "工件1"]),
    ],
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_names_survive_any_common_encoding(read, name, charset, line_end):
    text = line_end.join(["job,stage,machines,time", f"{name},A,1,5", "007,A,1,6", "NA,A,1,7"])
    assert read(text.encode(charset)).jobs == (name, "007", "NA")


@pytest.mark.parametrize(("name", "charset"), [("Pièce nº 2", "cp1252"), ("轴", "gbk")])
def test_one_word_may_not_show_the_encoding_and_a_note_shows_how_it_was_read(
    read, caplog, name, charset
):
    content = f"job,stage,machines,time\n{name},A,1,5".encode(charset)
    assert read(content).jobs[0].split()[0] in caplog.text
    assert "--charset" in caplog.text
    assert read(content, charset=charset).jobs == (name,)


def test_the_note_on_the_encoding_shows_a_word_for_each_sign(read, caplog):
    names = ["Tür", "Türen", "Stoß", "Öl"]
    read(("job,Cut\n" + "".join(f"{name},5\n" for name in names)).encode("cp1252"), machines=1)
    assert "which gives 'Türen', 'Stoß', 'Öl';" in caplog.text


@pytest.mark.parametrize("cell", ["({}, {}, {})", "[{};{};{}]", "({},{})", "[{}; {}]"])
def test_cells_that_are_all_alike_read_as_they_do_one_by_one(read, cell):
    rows = (f"j{n}\t{cell.format(n, n + 0.125, 2 * n + 1)}\t{n}.5\n" for n in range(20))
    text = "job\tA\tB\n" + "".join(rows)
    with_units = text.replace(".5\n", ".5 min\n")
    assert read(text, machines=1) == read(with_units, machines=1, unit="min")
    with pytest.raises(fsmp.InputError, match=r"row 22, column 'A': the points descend"):
        read(text + f"x\t{cell.format(3, 2, 1)}\t1", machines=1)


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ("1,234;2,5;3,25", {}, [1.234, 2.5, 3.25]),
        ("1.234;2,5;3,25", {}, [1234, 2.5, 3.25]),
        ("1,234;2.5;3.25", {}, [1234, 2.5, 3.25]),
        ("1.234,5;0,125;1\xa0200", {}, [1234.5, 0.125, 1200]),
        ("1,234.5;.5;1'200", {}, [1234.5, 0.5, 1200]),
        ("1,234;2;3", {"decimal": "comma"}, [1.234, 2, 3]),
        ("1,234;2;3", {"decimal": "point"}, [1234, 2, 3]),
        ("1,5E+01;+2;0", {}, [15, 2, 0]),
    ],
)
def test_decimal_and_thousands_signs(read, cells, options, values):
    shop = read(f"job;A;B;C\nx;{cells}", machines=1, **options)
    assert [shop.time("x", stage).a1 for stage in "ABC"] == values
