import io
import warnings

import numpy as np
import pandas as pd
import pytest

import jaxmask as jm
from jaxmask.reading import read_for
from jaxmask.table import life_data


def read(text, **options):
    return jm.read(io.StringIO(text.replace(" // ", "\n")), **options)


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("time,rtrunc // 5,9 // 7,", [9, np.inf]),
        ("Hours;Right truncation // 5,5;9,5 // 7;8", [9.5, 8]),
        ("time,tr // 5,9 // 7,7", [9, 7]),
        ("x,c,tr // 5,0,9 // 7,1,inf", [9, np.inf]),
        ("lower,upper,right_truncation // 2,5,9 // 7,7,8", [9, 8]),
        ("start date,end date,rtrunc // 2024-01-01,2024-01-03,2024-01-31", [30]),
        ("time,tr // 5,2 // 7,30", None),
        ("time,rtrunc // 5, // 7,inf", None),
    ],
)
def test_limits_are_recognised_and_survive_a_second_reading(text, limits):
    table = read(text)
    for own in (table, jm.read(table.to_frame())):
        found = life_data(own).right_truncation
        assert (found if found is None else found.tolist()) == limits


def test_a_column_called_tr_stays_the_users_where_it_is_a_covariate_or_on_survivors():
    table = read("time,tr // 5,80 // 7,100")
    assert life_data(table).right_truncation is not None
    assert read_for(table, ["A"], ["tr"]).frame.to_dict("list")["tr"] == [80, 100]
    assert read_for(table, ["A"], ["tr"]).right_truncation is None
    with pytest.warns(UserWarning, match="looks like right truncation"):
        assert life_data(read("time,status,tr // 5,exact,80 // 7,right,100")).right_truncation is None


def test_a_denied_role_stays_denied():
    with warnings.catch_warnings(action="error"):
        table = read("time,right_truncation // 5,9", columns={"right_truncation": None})
        assert life_data(jm.read(table.to_frame())).right_truncation is None
    assert table.to_frame()["right_truncation"].tolist() == [9]


def test_weights_and_clusters_are_only_ever_chosen():
    text = "time,weight,w,site // 5,70,0.5,north // 7,80,1.5,south"
    with pytest.warns(UserWarning, match=r"looks like weights.*columns=\{.weight.: .w.\}"):
        assert life_data(read(text)).weight is None
    table = read(text, columns={"weight": "w", "cluster": "site"})
    for own in map(life_data, (table, jm.read(table.to_frame()))):
        assert own.weight.tolist() == [0.5, 1.5] and own.cluster == "site" and own.unused() == ["weight_"]
        assert own.frame["weight_"].tolist() == [70, 80]
    assert life_data(jm.read(table.to_frame().drop(columns="weight"))).weight is None


def test_a_rename_of_weight_to_count_still_gives_counts():
    renamed = life_data(read("time,Weight // 5,2 // 7,3", columns={"weight": "count"}))
    assert renamed.count.tolist() == [2, 3] and renamed.weight is None
    chosen = life_data(jm.read(pd.DataFrame({"time": [5, 7], "count": [0.5, 3]}), columns={"weight": "count"}))
    assert chosen.count.tolist() == [1, 1] and chosen.weight.tolist() == [0.5, 3]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("time,rtrunc // 5,9 // 7,6 // 1,2", {}, "row 2.*right_truncation 6 is before time 7"),
        ("time,status,limit // 5,right,9", {"right_truncation": "limit"}, "row 1.*its status is right"),
        ("time,entry,rtrunc // 5,5,5", {}, "row 1.*not after entry"),
        ("time,w // 5,1 // 7,", {"weight": "w"}, "row 2.*weight is missing"),
        ("time,w // 5,0 // 7,1", {"weight": "w"}, "row 1.*not positive"),
        ("time,w // 5,1 // 7,heavy", {"weight": "w"}, 'row 2.*"heavy" is not a number'),
        ("time,site // 5,a // 7,", {"cluster": "site"}, "row 2.*cluster is blank"),
    ],
)
def test_bad_cells_are_named(text, columns, message):
    with pytest.raises(jm.DataError, match=message):
        read(text, columns=columns)
