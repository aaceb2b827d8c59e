"""The requests about overrides, and about the plan that the next one is compared with."""

from datetime import date

from fastapi import APIRouter, BackgroundTasks, Request, Response

from sparopt.app import downloads, forms, overrides, uploads
from sparopt.app.commands import OVERRIDES_FILE
from sparopt.app.handling import attachment, held_work, passing_folder, reply, worked_out
from sparopt.app.refusal import Refusal
from sparopt.app.work import Work

_MOST_UNITS = 1_000_000_000
_LAST_DAY = "2200-12-31"  # The library reads no later date.
router = APIRouter()


def _faults(row: forms.Override, work: Work) -> list[str]:
    """Return what is wrong with a new row. The library would say so only at the next solve."""
    faults = []
    limits = [limit for limit in (row.min, row.max, row.order_quantity) if limit is not None]
    if not work.tables["catalogue"].table["part"].eq(row.part).any():
        faults.append(f'"{row.part}" is not a known part.')
    if row.site and row.site not in (site["site"] for site in work.model_view["network"]):
        faults.append(f'"{row.site}" is not a known site.')
    if not limits:
        faults.append("Give a level or an order quantity.")
    if max(limits, default=0) > _MOST_UNITS:
        faults.append("That number is too large.")
    if row.min is not None and row.max is not None and row.min > row.max:
        faults.append("The least is above the most.")
    if row.order_quantity == 0:
        faults.append("An order quantity is 1 or more.")
    elif row.order_quantity and row.max is not None and row.order_quantity > row.max + 1:
        faults.append(f"With a level of {row.max:,}, an order can be of {row.max + 1:,} at most.")
    if not row.reason.strip():
        faults.append("Give a reason, for whoever sees this next month.")
    if row.has_expired_by(work.day):
        faults.append(f"{row.until} is past, so this would have no effect.")
    if row.until > _LAST_DAY:
        faults.append(f"{row.until} is too far off. For an override with no end, leave the date blank.")
    return faults


@router.post("/overrides", status_code=204)
def set_override(request: Request, asked: forms.Overriding) -> None:
    with held_work(request) as work:
        work.require_model()
        faults = _faults(asked.row, work)
        if faults:
            raise Refusal(*faults, code="bad-override", status=422)
        others = work.overrides.without_row(asked.replaces) if asked.replaces else work.overrides
        work.set_overrides(others.with_row(asked.row))


@router.post("/overrides/removal", status_code=204)
def remove_override(request: Request, row: forms.Override) -> None:
    with held_work(request) as work:
        work.set_overrides(work.overrides.without_row(row))


@router.get("/overrides")
def overrides_of(request: Request, part: str, site: str) -> Response:
    with held_work(request) as work:
        rows = [row.model_dump() for row in work.overrides.rows if (row.part, row.site) == (part, site)]
    return reply(request, rows)


@router.post("/downloads/overrides")
def download_overrides(request: Request, afterwards: BackgroundTasks) -> Response:
    with held_work(request) as work:
        rows = work.overrides.rows
        name = work.sources.free_name(OVERRIDES_FILE)
    with passing_folder(request, afterwards) as folder:
        overrides.write(rows, folder / name)
    return attachment(folder / name)


@router.post("/approval", status_code=204)
async def approve(request: Request, afterwards: BackgroundTasks) -> None:
    """Make the plan that is shown the previous plan, as if its workbook had been dropped in."""
    with held_work(request) as work:
        script = work.script()
    with passing_folder(request, afterwards) as folder:
        workbook = await worked_out(request, "download", downloads.workbook, script, folder)
        async with request.app.state.uploading:
            name = f"approved-{date.today()}.xlsx"
            file = await uploads.receive(request.app.state.uploads, name, 0, uploads.chunks_of(workbook))
    with held_work(request) as work:
        work.add_upload(file, is_previous=True)
        work.resume()
