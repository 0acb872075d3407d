import numpy as np
import pytest

import xseis

FILES = "* files\n\ndt.ct\nevent.sel\nstation.sel\n\nhypoDD.reloc\n\n\n\n"
WEIGHTS = "* NITER\n5 -9 -9 -9 -9 1.0 0.5 -9 -9 80\n5 -9 -9 -9 -9 1.0 0.5 6 4 80\n"
VERSION_1 = FILES + "2 3 200\n0 8\n2 2 2\n" + WEIGHTS
VERSION_2 = "hypoDD_2\n" + FILES + "2 3 200\n0 8 -999 -999 -999\n2 2 1 2\n" + WEIGHTS
VELEST = (
    "Model 2 of 1994\n 2    vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)\n"
    " 5.00   -3.00  001.00   P-VELOCITY MODEL\n 6.00   10.00  001.00\n"
)


@pytest.mark.parametrize(
    "text",
    [
        VERSION_1 + "2 2.0\n* TOP\n0 10\n5 6\n0\n",
        VERSION_2 + "0\n2 2.0\n0\n10\n5 6\n0\n",
        VERSION_2 + "1\n0 10 -9\n5 6 -9\n2 2 -9\n0\n",
        "# LAYER depth vp grad vs grad rho grad\nLAYER 0 5 0 2.5 0 2.7 0\nLAYER 10 6 0 3 0 2.7 0",
        "LAYER 0 5 0 0 0 0 0\nLAYER 10 6 0 0 0 0 0\nLOCMETH GAU_ANALYTIC 9999 4 -1 -1 2.0 6\n",
        VELEST.replace("-3.00", " 0.00") + " 2\n 2.50 0.00 1.0\n 3.00 10.00 1.0\n",
    ],
)
def test_uniform_layers(write, text):
    model = xseis.read_model(write("model.dat", text))
    assert model.thickness.values.tolist() == [10, 0]
    assert (model.vp.values.tolist(), model.vs.values.tolist()) == ([5, 6], [2.5, 3])


@pytest.mark.parametrize(
    ("text", "depth", "vp", "vs"),
    [
        ("0. Ratio\n-1 5 3\n30 7 4\n", [-1, 30], [5, 7], [3, 4]),
        ("2.0\n-1 5 3\n30 7\n", [-1, 30], [5, 7], [2.5, 3.5]),
        (
            "VGGRID 2 9 36 0 0 -5 1 1 1 SLOW_LEN\n"
            "LAYER 0 5 0.1 3 0.05 2.7 0\nLAYER 10 7 0.01 4 0 2.7 0\n",
            [0, 10, 10, 30],
            [5, 6, 7, 7.2],
            [3, 3.5, 4, 4],
        ),
        (
            VELEST + " 2\n 2.90 -3.00 1.0\n 3.50 4.00 1.0\n",
            [-3, 4, 4, 10, 10],
            [5, 5, 5, 5, 6],
            [2.9, 2.9, 3.5, 3.5, 3.5],
        ),
    ],
)
def test_models_below_sea_level(write, tmp_path, text, depth, vp, vs):
    model = xseis.read_model(write("model.dat", text))
    assert np.allclose([model.depth, model.vp, model.vs], [depth, vp, vs])
    assert xseis.load(model.seis.save(tmp_path / "model.nc")).depth.datum == "sea level"


def test_velest_without_s(write):
    with pytest.warns(xseis.XseisWarning, match="assumed to be 1.73"):
        assert xseis.read_model(write("model.dat", VELEST)).vs[0] == 5 / 1.73


def test_a_table_beside_a_programs_file_is_the_model(write, tmp_path):
    write("ref_start.dat", "1.7\n0 5 3\n30 7 4\n")
    write("table.txt", "1.7\ndepth vp vs\n0 4 2\n30 7 4\n")
    with pytest.warns(xseis.XseisWarning, match="passed over the model in .*ref_start"):
        assert xseis.read_model(tmp_path).vs.values.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.7\n0 5000 3000\n30 7000 4000\n", "line 2: .*m/s"),
        ("1.7\n30 5 3\n0 7 4\n", "line 3: the depth decreases"),
        ("LAYER 0 5 0 3 0 2.7 0\nLAYER 10 6 0 3\n", "line 2: expected the numbers"),
        (VERSION_2 + "9\nmodel.3d\n", "IMOD is 9"),
        (VERSION_2 + "1\n0 10 -9\n5 -9\n2 2 -9\n", "one value a layer"),
        (VERSION_1 + "3 1.73\n0 10 20\n", "expected 3 values of VEL"),
        (VELEST + " 7.00 20.00 1.0\n", "line 5: .*Check the counts"),
    ],
)
def test_faults_are_explained(write, text, message):
    with pytest.raises(xseis.XseisError, match=message):
        xseis.read_model(write("model.dat", text))
