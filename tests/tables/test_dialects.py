"""Each ERP system and each language is one data file, and has one small export here."""

import re
import tomllib

import pytest

from sparopt.tables import dialects
from sparopt.tables.schema import LONE_HISTORY, MODEL_TABLES, PLAN
from sparopt.tables.values.headers import understand
from tests.support import ROOT
from tests.tables.following import net_units

FILES = sorted((ROOT / "sparopt" / "tables" / "dialects").glob("*/*.toml"))
SPECS = [*MODEL_TABLES.values(), LONE_HISTORY, PLAN]
# In each, part A used 5 units.
EXPORTS = {
    "sap": "MATNR,BUDAT,BWART,MENGE\nA,20240103,261,7\nA,20240119,262,2\nA,20240120,101,9",
    "maximo": "ITEMNUM,ACTUALDATE,ISSUETYPE,QUANTITY\nA,2024-01-03,ISSUE,-7\nA,2024-01-19,RETURN,2",
    "trax": "PN,TRANSACTION_DATE,TRANSACTION_TYPE,QTY\nA,2024-01-03,REMOVE,5\nA,2024-01-03,INSTALL,5",
    "odoo": "default_code,date,qty_done\nA,2024-01-03,2\nA,2024-01-19,3",
    "erpnext": "item_code,posting_date,actual_qty,qty_after_transaction\n"
    "A,2024-01-03,9,9\nA,2024-01-19,-2,7\nA,2024-01-20,-3,4\nA,2024-01-22,8,12",
    "provisioning": "Reference Number,2024-01,2024-02\nA,2,3",
    "en": "Article,Issue date,Qty issued\nA,3 January 2024,2\nA,19 January 2024,3",
    "de": "Artikelnummer;Buchungsdatum;Bewegungsart;Menge\n"
    "A;3. März 2024;Entnahme;5\nA;9. März 2024;Zugang;9",
    "es": "Material;Fecha;Clase de movimiento;Cantidad\nA;3 enero 2024;Salida;5\nA;9 enero 2024;Entrada;9",
    "pt": "Material;Data de lançamento;Tipo de movimento;Quantidade\n"
    "A;3 março 2024;201;5\nA;9 março 2024;101;9",
    "fr": "Article;Date comptable;Code mouvement;Quantité\nA;3 août 2024;Sortie;5\nA;9 août 2024;Entrée;9",
    "it": "part,gennaio 2024,febbraio 2024\nA,2,3",
    "nl": "part,maart 2024,mei 2024\nA,2,3",
}


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_an_export_in_each_dialect(export, file):
    assert net_units(export(EXPORTS[file.stem])) == {"A": 5}


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_each_header_means_the_column_that_it_is_listed_under(file):
    dialect = tomllib.loads(file.read_text(encoding="utf-8"))
    for section in ("headers", "export_headers", "fallback_headers"):
        for name, headers in dialect.get(section, {}).items():
            for header in headers:
                meant = [meaning.column for spec in SPECS if (meaning := understand(header, spec, {}))]
                assert any(name in (column.called or [column.name]) for column in meant), header
    for patterns in dialect.get("patterns", {}).values():
        assert not any(re.search(pattern, "") for pattern in patterns)


@pytest.mark.parametrize(
    ("headers", "system"),
    [
        ("Material,Moving price", "sap"),
        ("ITEMNUM,MINLEVEL", "maximo"),
        ("Item,Min Level,MaxLevel,Delivery time", ""),
    ],
)
def test_the_system_shows_in_its_own_headers(headers, system):
    assert dialects.system_of(headers.split(",")) == system
