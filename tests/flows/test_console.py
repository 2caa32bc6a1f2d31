from sop_flows.console import print_table


def test_a_table_in_a_file_lines_up_wide_letters_and_numbers_and_is_never_folded(capsys):
    long = "x" * 500
    print_table("Title", [{"name": "東京", "riders": 1200, "none": None}, {"name": long, "riders": 2.5, "none": None}])
    assert capsys.readouterr().out.splitlines() == [
        "Title",
        f"name{' ' * 496}  riders",
        "─" * 508,
        f"東京{' ' * 496}   1,200",
        f"{long}    2.50",
        "",
    ]
