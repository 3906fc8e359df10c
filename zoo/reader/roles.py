"""From columns to roles. A column takes one only if its cells bear its name out."""

import re

from zoo.observations.stresses import MAX_STRESSES
from zoo.reader import cells, names, time_roles, words
from zoo.reader.doubts import Doubt, Unsure
from zoo.reader.options import Options
from zoo.reader.pool import STATUS_KINDS, Pool
from zoo.reader.table import Column, giving
from zoo.reader.words import Fate


def are_units(columns: list[Column]) -> bool:
    """Whether there is plainly a time and a status, so that no other layout need be sought."""
    plain = [each for each in columns if not names.level(each.name) and not names.moment(each.name)]
    timed = [each for each in plain if cells.kind(each) in names.TIMES]
    return (
        len(timed) == 1
        and cells.could_be_times(timed[0])
        and any(cells.kind(each) in STATUS_KINDS and _reads_as_status(each) for each in plain)
    )


def assign(columns: list[Column], options: Options) -> Pool:
    pool = Pool(columns, options)
    time_roles.assign(pool, columns)
    by_row = "time" in pool.roles
    if by_row:
        _tallies(pool, options)
        _status(pool)
    if pool.open("removed"):
        pool.take(
            "removed",
            [
                each
                for each in pool.of("removed", *["suspensions"] * by_row)
                if not cells.are_dates(each)
            ],
        )
    if pool.open("causes"):
        pool.take("causes", pool.of("causes"))
    if pool.open("count", "found", "cumulative"):
        _count(pool)
    if pool.open("stress") and not options.plan.profiles:
        _stresses(pool)
    if pool.open("entry"):
        pool.take("entry", [each for each in pool.of("entry") if _is_age_at_entry(each, pool)])
    if pool.open("profile") and options.plan.profiles:
        pool.take("profile", pool.of("profile"))
    if by_row and pool.open("failed", "censored", "status", "found", "cumulative", "passed"):
        _unnamed_status(pool)
    return pool


def _is_age_at_entry(column: Column, pool: Pool) -> bool:
    """A bare "Entry" may number the records."""
    if column.name.casefold() == "entry" and "time" in pool.roles:
        too_late = cells.numbers(column) >= cells.numbers(pool.roles["time"])
        return cells.could_be_times(column) and not cells.is_index(column) and not too_late.any()
    return cells.could_be_times(column)


def _tallies(pool: Pool, options: Options) -> None:
    """Numbers of failures at each time, and of the units around them."""
    if not pool.open("failed", "censored"):
        return
    # As many units as rows: each row is one of them.
    sizes = [c for c in pool.of("tested") if pool.of("failures") or not cells.number_the_rows(c)]
    sizes = list(filter(cells.are_whole, sizes))
    counts = [c for c in pool.of("count", "number") if cells.are_whole(c) and not cells.is_index(c)]
    passing = list(filter(cells.are_tallies, pool.of("passed")))
    leaving = [*pool.of("suspensions"), *filter(cells.are_tallies, pool.of("survived", "censored"))]
    if pool.open("found", "cumulative"):
        _failures_found(pool, sizes, counts, passing, leaving)
    if pool.open("found", "cumulative"):
        _survivors_alone(pool, sizes, passing + leaving)
        return
    if pool.open("tested"):
        pool.take("tested", sizes or counts)
        if "count" in pool.roles:
            pool.roles["tested"] = pool.roles.pop("count")
    staying = passing or [
        c for c in leaving if re.search("(?i)surviv|alive|running|working", c.name)
    ]
    if pool.open("passed") and len(staying) == 1 and _are_passes(pool, staying[0], options):
        pool.take("passed", staying)
    if not pool.open("removed"):
        return
    rest = [c for c in leaving + passing if c in pool.left] + pool.of("removed")
    pool.take("removed", rest or list(filter(cells.are_whole, pool.of("survived", "censored"))))
    if not (column := pool.roles.get("removed")) or column not in staying:
        return
    if column in passing or (pool.open("tested", "cumulative") and _chain(pool, column) >= 0):
        text = "is read as survivors that left at that time, and the failures as exact."
        ways = {
            "each row is an inspection": giving(passed=column),
            "they left": giving(removed=column),
        }
        pool.doubts.append(Doubt(f"Column {column.title} {text}", ways))


def _failures_found(
    pool: Pool,
    sizes: list[Column],
    counts: list[Column],
    passing: list[Column],
    leaving: list[Column],
) -> None:
    """A column counts failures if it is named so, or other numbers of units stand beside it."""
    has_status = any(map(_reads_as_status, pool.of("state")))
    beside = leaving or passing or pool.of("removed") or (sizes and not has_status)
    beside = beside or not pool.open("tested", "passed")
    could_count = cells.are_whole if sizes or passing else cells.are_tallies
    # "Failure" over 1, 2, 3 numbers the failures.
    singular = [
        c for c in pool.of("failed") if could_count(c) and (beside or not cells.is_index(c))
    ]
    if len(failing := pool.of("failures") + singular) == 1:
        column, tallies = failing[0], cells.are_tallies(failing[0])
        within = counts and (cells.numbers(column) <= cells.numbers(counts[0])).all()
        named = (
            (tallies or counts)
            if not singular
            else tallies and within and "fail" in column.name.lower()
        )
        # Where each row has its own status in words, a number of failures is only its history.
        if beside or (named and not any(map(_has_both_fates, pool.of(*STATUS_KINDS)))):
            pool.take("found", failing)
            if singular and cells.are_flags(column) and not sizes:
                ways = {
                    "it is the status of one unit": giving(failed=column),
                    "it counts them": giving(found=column),
                }
                text = f"Column {column.title} is read as the failures found at each check."
                pool.doubts.append(Doubt(text, ways))
            return
    pool.take("cumulative", list(filter(cells.are_whole, pool.of("cumulative"))))


def _survivors_alone(pool: Pool, sizes: list[Column], remaining: list[Column]) -> None:
    """With no number of failures, the units left at each check imply it."""
    if len(remaining) != 1 or pool.of(*STATUS_KINDS) not in ([], remaining):
        return
    if not pool.open("passed", "removed") or not cells.are_whole(column := remaining[0]):
        return
    left, time = cells.numbers(column), cells.numbers(pool.roles["time"])
    falls = len(left) > 2 and (left[1:] <= left[:-1]).all() and left[0] > left[-1]
    if sizes or not pool.open("tested") or (falls and time[0] == 0):
        pool.take("tested", sizes if pool.open("tested") else [])
        pool.take("passed", remaining)
    elif falls and left[1] > 0 and cells.kind(column) == "suspensions":
        text = (
            f"Each row is read as one failure, and {column.title} as survivors withdrawn then. If "
            "it counts the units still on test, add a first row with the number at time 0."
        )
        pool.doubts.append(Doubt(text, {"they were withdrawn": giving(removed=column)}))


def _are_passes(pool: Pool, column: Column, options: Options) -> bool:
    """Survivors that stay on test for the next row, as against those withdrawn."""
    if (
        "tested" in pool.roles
        or "cumulative" in pool.roles
        or options.readouts in ("one_lot", "separate")
    ):
        return True
    if cells.kind(column) == "passed":
        return bool((cells.numbers(column) > 0).all() or _chain(pool, column) >= 0)
    return _chain(pool, column) == 0


def _chain(pool: Pool, column: Column) -> float:
    """The most units lost between rows, if these survivors stayed on test; else -1."""
    passed, found, time = map(cells.numbers, (column, pool.roles["found"], pool.roles["time"]))
    lost = (passed[:-1] - (passed + found)[1:])[time[1:] > time[:-1]]
    return lost.max() if len(lost) and (lost >= 0).all() and (passed[:-1] > 0).all() else -1


def _status(pool: Pool) -> None:
    if not pool.open("failed", "censored", "found", "cumulative"):
        return
    flags = [
        each
        for each in pool.of("suspensions", "passed")
        if cells.are_flags(each) or _reads_as_status(each)
    ]
    found = [each for each in pool.of(*STATUS_KINDS, "failures") if not cells.are_dates(each)]
    found = [each for each in found if not cells.number_the_rows(each)]
    # An empty column, or "Condition" holding stresses, is no rival to one that reads as status.
    found = (
        [each for each in found if _reads_as_status(each)]
        or [each for each in found if not re.fullmatch("condition|c", names.folded(each.name))]
        or flags
    )
    if len(found) == 2 and all(map(cells.are_flags, found)):
        failing, other = sorted(found, key=lambda each: cells.kind(each) != "failed")
        opposite = (cells.numbers(failing) + cells.numbers(other) == 1).all()
        if opposite and cells.kind(failing) == "failed" != cells.kind(other):
            found = [failing]
    # Beside a column that tells failures from survivors, one that knows of no failure is no rival.
    telling = [each for each in found if not words.only_survivors(each)]
    found = telling if len(telling) == 1 and _reads_as_status(telling[0]) else found
    role = "failed"
    if len(found) == 1:
        kind, seen = cells.kind(found[0]), set(map(words.key, cells.distinct(found[0])[:20]))
        if kind in ("survived", "passed") or (kind == "censored" and not seen & {"0", "1"}):
            role = "censored"
        elif kind in ("state", "censored", "suspensions"):
            role = "status"
    pool.take(role, found, "failed")


def _has_both_fates(column: Column) -> bool:
    return {Fate.FAILED, Fate.SURVIVED} <= {
        words.FATES.get(words.key(cell)) for cell in cells.distinct(column)[:50]
    }


def _reads_as_status(column: Column) -> bool:
    seen = [words.key(cell) for cell in cells.distinct(column)[:50]]
    return any(cell in words.FATES for cell in seen) or (
        bool(seen) and all(c in words.TRUTHS for c in seen)
    )


def _has_fractions(column: Column) -> bool:
    return bool((cells.numbers(column) % 1 > 0).any()) and "weight" not in column.name.casefold()


def _count(pool: Pool) -> None:
    sure = pool.of("count")
    found = sure or [
        each for each in pool.of("number") if cells.have_digits(each) and not _has_fractions(each)
    ]
    for each in found[:1]:
        serial = not sure and len(each.text) > 2 and len(each.distinct[1]) == len(each.text)
        weights = "weight" in each.name.casefold() and cells.distinct(each) != ["1"]
        ways = {
            f"{each.title} counts the units on each row": giving(count=each),
            "each row is one unit": giving(count=None),
        }
        if serial or weights or (cells.is_index(each) and not sure):
            raise Unsure(f"{each.title} may or may not be the number of units on each row.", ways)
        if cells.is_index(each) and len(each.text) > 3:
            text = (
                f"Column {each.title} is read as the units on each row, but it runs 1, 2, 3 as if "
                "it numbered them."
            )
            pool.doubts.append(Doubt(text, ways))
    pool.take("count", found)


def _stresses(pool: Pool) -> None:
    found = [
        each for each in pool.of("stress") if cells.have_digits(each) and not cells.are_dates(each)
    ]
    found += [
        each
        for each in pool.of(None, "state")
        if names.stress_in_cells(cells.sample(each))
        and cells.purpose(each) not in ("unit", "record")
    ]
    found.sort(key=lambda each: bool(names.unknown_words(each.name, "stress")))
    varied = [each for each in found if len(cells.distinct(each)) > 1]
    # So many are a table of properties, and the account asks which of them matter.
    for at, each in enumerate(varied or found[:1]) if len(varied) <= MAX_STRESSES else ():
        pool.take(f"stress {at + 1}" if at else "stress", [each])


def _unnamed_status(pool: Pool) -> None:
    """A column of words for failures and survivors is the status, whatever its name."""
    for column in pool.of(None, "number", "state"):
        known = words.FATES | words.legend(column.name)
        found = {known.get(words.key(cell)) for cell in cells.distinct(column)[:1000]}
        if found >= {Fate.FAILED, Fate.SURVIVED} and None not in found and column.filled.all():
            pool.take("failed", [column])
            return
