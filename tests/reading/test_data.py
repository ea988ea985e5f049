import pandas as pd
import pytest

from epibook import EpibookError, data


def test_counts_are_those_of_the_bulletins():
    hubei = data.official_counts("Hubei")
    assert list(hubei) == ["confirmed", "cured", "deaths"]
    assert hubei.index.name == "date"
    assert hubei.confirmed["2020-02-11":"2020-02-12"].tolist() == [33366, 48206]
    assert hubei.deaths["2020-04-15"] == 3222


def test_every_region_has_a_population_and_a_row_each_day():
    counts = data.official_counts()
    assert set(counts.region) == set(data.regions().region) == set(data.table("populations").region)
    assert counts.region.nunique() == 34
    assert (counts.groupby("region").date.diff().dropna() == pd.Timedelta(days=1)).all()
    assert (counts.cured + counts.deaths <= counts.confirmed).all()


def test_populations_add_up_to_the_total_in_their_source():
    assert data.population("河南") == 96_050_000
    assert data.table("populations").query("region != 'Taiwan'").population.sum() == 1_404_676_330


@pytest.mark.parametrize(
    ("name", "region"),
    [
        (" hong KONG ", "Hong Kong"),
        ("陕西", "Shaanxi"),
        ("山西省", "Shanxi"),
        ("西藏自治区", "Tibet"),
    ],
)
def test_names_in_any_case_or_in_chinese(name, region):
    assert data.official_counts(name).equals(data.official_counts(region))


@pytest.mark.parametrize("name", ["湖北省武汉市", "吉林市", "北京市朝阳区"])
def test_a_part_of_a_region_is_not_taken_for_the_whole(name):
    with pytest.raises(EpibookError, match="Unknown region"):
        data.official_counts(name)


def test_unpublished_suspected_counts_are_missing_not_zero():
    assert data.official_suspected("湖北").suspected.first_valid_index() == pd.Timestamp(
        "2020-02-08"
    )
    assert data.official_suspected("mainland china").suspected.notna().all()


def test_unknown_names_say_what_there_is():
    with pytest.raises(EpibookError, match="Did you mean 'Hubei'"):
        data.official_counts("Hubie")
    with pytest.raises(EpibookError, match="choices are: .*Mainland China"):
        data.official_suspected("Henan")
    with pytest.raises(EpibookError, match="Did you mean 'regions'"):
        data.table("region")


@pytest.mark.parametrize("extension", ["epibook.book.extension", "epibook._book.extension"])
def test_a_copy_of_the_book_wins_file_by_file(tmp_path, monkeypatch, extension):
    (tmp_path / "data/mine").mkdir(parents=True)
    (tmp_path / "data/populations.csv").write_text("region,population\nHenan,7\n")
    (tmp_path / "data/mine/v1.2.csv").write_text("date,n\n2020-01-23,1\n")
    monkeypatch.chdir(tmp_path / "data/mine")
    assert data.population("Henan") == 96_050_000  # any folder may have a data/; this is no book
    (tmp_path / "_config.yml").write_text(f"sphinx:\n  extra_extensions:\n  - {extension}\n")
    assert data.population("Henan") == 7
    assert data.table("mine/v1.2").date[0] == pd.Timestamp("2020-01-23")
    assert len(data.regions()) == 34


@pytest.mark.parametrize(
    "config",
    [b"title: Notes on epibook", b"# as in epibook.book.extension", "title: 疫情".encode("gbk")],
)
def test_another_jupyter_book_does_not_shadow_the_tables(tmp_path, monkeypatch, config):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/populations.csv").write_text("region,population\nHenan,7\n")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: intro\n")
    (tmp_path / "_config.yml").write_bytes(config)
    monkeypatch.chdir(tmp_path)
    assert data.population("Henan") == 96_050_000


def test_contacts_under_observation_lack_only_one_day_in_hubei():
    watched = data.table("official-observation").pivot(index="date", columns="region")
    watched = watched.under_observation.asfreq("D")
    assert watched.index[watched.isna().any(axis=1)].tolist() == [pd.Timestamp("2020-02-04")]
    assert not (watched["Hubei"] > watched["Mainland China"]).any()
