"""Made-up numbers in the layouts of the publishers whose real exports cannot be shipped."""

from collections.abc import Callable
from typing import NamedTuple

import openpyxl
import pandas as pd

HOUR = pd.Timedelta(hours=1)


class Layout(NamedTuple):
    lines: Callable  # from (time, value) pairs to the file's lines
    times: pd.DatetimeIndex  # when each step starts
    column: str
    unit: str | None
    options: dict

    @property
    def values(self):
        return [1000.25 + step * 37 % 101 for step in range(len(self.times))]

    def write(self, folder):
        name = self.lines.__name__
        lines = list(self.lines(list(zip(self.times, self.values, strict=True))))
        if isinstance(lines[0], str):
            (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", "utf-8")
            return folder / f"{name}.csv"
        book = openpyxl.Workbook()
        for row in lines:
            book.active.append(row)
        book.save(folder / f"{name}.xlsx")
        return folder / f"{name}.xlsx"


def days(first, count, zone, step="h"):
    end = pd.Timestamp(first) + pd.Timedelta(days=count)
    return pd.date_range(first, end, freq=step, tz=zone, inclusive="left")


def comma(value):
    return f"{value:_.2f}".replace(".", ",").replace("_", ".")


def entsoe(rows):
    """Intervals, a header longer than the rows, and an empty row for the skipped hour."""
    yield '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"'
    by_clock = {time.tz_localize(None): value for time, value in rows}
    for time in pd.date_range(min(by_clock), max(by_clock), freq="h"):
        interval = f"{time:%d.%m.%Y %H:%M} - {time + HOUR:%d.%m.%Y %H:%M}"
        yield f'"{interval}","{by_clock.get(time, "")}","{"EUR" * (time in by_clock)}"'


def smard(rows):
    yield "\ufeffDatum von;Datum bis;Biomasse [MWh] Original;Wind Onshore [MWh] Original"
    for time, value in rows:
        yield f"{time:%d.%m.%Y %H:%M};{time + HOUR / 4:%d.%m.%Y %H:%M};981,00;{comma(value)}"


def nordpool(rows):
    yield from ["Elspot Prices in EUR/MWh,,,", "Data was last updated 11-10-2020,,,"]
    yield "Date,Hours,SYS,Tromsø"
    for time, value in rows:
        yield f"{time:%d-%m-%Y,%H}\xa0-\xa0{time + HOUR:%H},{value},1.5"


def omie(rows):
    """A day of 25 hours as columns, whose date is the second in the title."""
    yield "Mercado;Fecha Emisión :29/10/2022 - 13:25;;30/10/2022;Precio del mercado (EUR/MWh);;;;"
    yield ""
    yield ";" + "".join(f"{hour + 1};" for hour in range(len(rows)))
    yield "Precio español (EUR/MWh);" + "".join(
        f"  {value};".replace(".", ",") for _, value in rows
    )
    yield "Precio portugués (EUR/MWh);" + "    1,50;" * len(rows)


def nyiso(rows):
    """Only the order of the rows tells the repeated hour apart."""
    yield "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)"
    for time, value in rows:
        yield f"{time:%m/%d/%Y %H:%M},CAPITL,1001,1.5,0.25"
        yield f"{time:%m/%d/%Y %H:%M},N.Y.C.,1002,{value},0.25"


def caiso(rows):
    """Out of order, with the price's parts as further rows."""
    yield "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,LMP_TYPE,MW,GROUP"
    for time, value in rows[1::2] + rows[::2]:
        ends = (f"{one.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S}-00:00" for one in (time, time + HOUR))
        stamps = f"{','.join(ends)},{time.date()},{time.hour + 1}"
        yield from [f"{stamps},LMP,{value},1", f"{stamps},MCC,1.5,2"]


def ercot(rows):
    yield ["Delivery Date", "Hour Ending", "Repeated Hour Flag", "Settlement Point", "Price"]
    for time, value in rows:
        is_repeat = (time - HOUR).hour == time.hour
        stamps = [f"{time:%m/%d/%Y}", f"{time.hour + 1:02}:00", "Y" if is_repeat else "N"]
        yield from [[*stamps, "HB_BUSAVG", 1.5], [*stamps, "HB_HUBAVG", value]]


def elexon(rows):
    yield "StartTime,DataProvider,SettlementDate,SettlementPeriod,Price,Volume"
    for time, value in reversed(rows):
        period = f"{time.date()},{2 * time.hour + time.minute // 30 + 1}"
        yield f"{time:%Y-%m-%dT%H:%M:%SZ},APXMIDP,{period},{value},2.500"
        yield f"{time:%Y-%m-%dT%H:%M:%SZ},N2EXMIDP,{period},0.00,0.000"


def energinet(rows):
    """The local column repeats an hour, and the one in UTC does not."""
    yield "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR"
    for time, value in reversed(rows):
        stamps = f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M};{time:%Y-%m-%d %H:%M}"
        yield f"{stamps};DK2;1,5;{value:.6f}".replace(".", ",")


def pvwatts(rows):
    """A typical year, with no year and with a row of totals."""
    yield from ['"Hourly PV Performance Data"', '"Lat (deg N):","5.6"', '"Capacity (%)","16"\t', ""]
    yield '"Month","Day","Hour","Beam Irradiance (W/m^2)","AC System Output (W)"'
    for time, value in rows:
        yield f'"{time.month}","{time.day}","{time.hour}","0","{value}"'
    yield '"Totals", , ,"0","99999.5"'


def pvgis(rows):
    yield from ["Latitude (decimal degrees):\t45.000", "", "Slope: 30 deg. ", "time,Gb(i),T2m,Int"]
    for time, value in rows:
        yield f"{time:%Y%m%d:%H%M},{value},2.5,0.0"
    yield from ["", "Gb(i): Beam irradiance (W/m2)", "T2m: Air temperature (degree Celsius)"]


def low_carbon(rows):
    """Ends of intervals, a duplicate row, and a Null off the grid."""
    yield "LCLid,stdorToU,DateTime,KWH/hh (per half hour) ,Acorn"
    for time, value in [*rows[:5], *rows[4:]]:
        yield f"HOME1,Std,{time + HOUR / 2:%d/%m/%Y %H:%M:%S},{value},A"
    yield "HOME1,Std,28/10/2012 15:24:01,Null,A"


def _layout(lines, times, column, unit=None, **options):
    return lines.__name__, Layout(lines, times, column, unit, options)


BERLIN, NEW_YORK, CHICAGO = "Europe/Berlin", "America/New_York", "America/Chicago"
LAYOUTS = dict(
    [
        _layout(entsoe, days("2024-03-20", 13, BERLIN), "Day-ahead Price [EUR/MWh]", "EUR/MWh"),
        _layout(
            smard,
            days("2024-03-18", 11, BERLIN, "15min"),
            "Wind Onshore [MWh] Original",
            "MWh",
            timezone=BERLIN,
        ),
        _layout(nordpool, days("2020-01-01", 3, BERLIN), "SYS", "EUR/MWh", timezone=BERLIN),
        _layout(
            omie,
            days("2022-10-30", 1, BERLIN),
            "Precio español (EUR/MWh)",
            "EUR/MWh",
            timezone=BERLIN,
        ),
        _layout(
            nyiso,
            days("2017-11-05", 1, NEW_YORK),
            "LBMP ($/MWHr)",
            "USD/MWh",
            timezone=NEW_YORK,
            where={"Name": "N.Y.C."},
        ),
        _layout(
            caiso, days("2019-11-02", 3, "America/Los_Angeles"), "MW", where={"LMP_TYPE": "LMP"}
        ),
        _layout(
            ercot,
            days("2022-11-05", 3, CHICAGO),
            "Price",
            timezone=CHICAGO,
            where={"Settlement Point": "HB_HUBAVG"},
        ),
        _layout(
            elexon,
            days("2023-03-07", 2, "UTC", "30min"),
            "Price",
            where={"DataProvider": "APXMIDP"},
        ),
        _layout(energinet, days("2024-10-26", 3, BERLIN), "SpotPriceEUR"),
        _layout(pvwatts, days("2001-01-01", 3, None), "AC System Output (W)", "W"),
        _layout(pvgis, days("2016-01-01 00:10", 3, "UTC"), "Gb(i)", timezone="UTC"),
        _layout(
            low_carbon,
            days("2012-10-27", 3, "UTC", "30min"),
            "KWH/hh (per half hour) ",
            "kWh",
            timezone="UTC",
            stamps="end",
        ),
    ]
)
