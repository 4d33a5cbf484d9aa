from driver import answer, choose, click, current, named, open_page, text_of, upload, widget
from files import CLEAN, clean, csv, result, workbook
from unfamiliar import survival

from sensitivity_app.workspace.examples import DEFAULT


def test_a_failed_upload_leaves_the_study_in_place():
    app = upload(open_page("data"), "scan.csv", b"%PDF-1.7")
    assert "not a table of data" in text_of(app)
    assert current(click(app, "Stay with")).settings.example == DEFAULT


def test_a_sheet_is_chosen_and_the_arms_are_swapped():
    app = upload(open_page("data"), "book.xlsx", workbook("openpyxl", old=clean().iloc[:10], new=clean()))
    choose(app, "Your choice", "new")
    assert result(current(click(app, "Use this study")).study) == CLEAN
    choose(click(app, "Change which"), "Treated means", "0")
    assert current(click(app, "Use this study")).study.differences().mean() < 0


def test_a_pasted_table_with_an_ambiguous_number():
    app = open_page("data")
    widget(app, "Cells copied").set_value("pair\tdifference\na\t1,234\nb\t2,500\nc\t-1,100\n")
    assert "could mean 1234" in text_of(click(app, "Read the pasted"))
    choose(app, "Your choice", ",")
    assert current(click(app, "Use this study")).study.differences().tolist() == [1.234, 2.5, -1.1]


def test_outcomes_are_joined_from_a_second_file_and_a_missing_code_is_declared():
    table = clean().assign(id=range(1, 41))
    outcomes = table[["id", "y"]].assign(id=lambda t: t.id.map("{:03}".format)).iloc[::-1]
    app = upload(open_page("data"), "match.csv", csv(table.drop(columns="y")).encode())
    upload(app, "outcomes.csv", csv(outcomes, sep=";").encode(), index=1)
    assert result(current(click(app, "Use this study")).study) == CLEAN
    named(click(app, "Change which").text_input, "draft:source.second.missing").set_value(str(table.y[0])).run()
    assert "1 row left out: missing y" in text_of(app)


def test_questions_come_one_at_a_time_can_be_taken_back_and_end_in_a_read_back():
    table = survival()
    app = upload(open_page("data"), "odd.csv", csv(table).encode())
    assert widget(app, "Use this study").disabled and "The study by arm" not in text_of(app)
    answer(app, '"Usual pills" (60) marks the treated', '"Passed away"')
    assert "Treated (regimen = Usual pills)" in text_of(app)
    answer(app.button(key="draft:change:0").click().run(), '"Zelvara" (60) marks the treated', '"Passed away"')
    deaths = (table.at_close == "Passed away").groupby(table.regimen).sum()
    assert f"Treated (regimen = Zelvara) 60 {deaths['Zelvara']} (" in text_of(app)
    assert f"Controls (regimen = Usual pills) 60 {deaths['Usual pills']} (" in text_of(app)
    assert "with “at_close = Passed away” as the event" in text_of(app)
    assert not widget(click(click(app, "Use this study"), "Change which"), "Use this study").disabled


def test_columns_picked_by_hand_meet_the_same_questions():
    app = click(upload(open_page("data"), "odd.csv", csv(survival()).encode()), "Choose the columns myself")
    assert widget(app, "Outcome").value is None and not [radio for radio in app.radio if "means" in radio.label]
    answer(choose(app, "Outcome", "obs_span"), '"Zelvara"')
    assert widget(app, "Use this study").disabled and widget(app, "Event").value is None
    answer(choose(app, "Event", "at_close"), '"Passed away"')
    assert current(click(app, "Use this study")).study.event.sum() == (survival().at_close == "Passed away").sum()
