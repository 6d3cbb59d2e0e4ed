"""The order of a dict through any changes, against a plain model of the drive's table."""

from hypothesis import given
from hypothesis import strategies as st

from movingcap_shim.runtime.language.dicts import sized_dict
from tests.support_language import run

SIZES = (2, 4, 6, 8, 10, 12, 17, 23, 29, 37, 47, 59, 73, 97)
KEYS = st.integers(-3, 30)


def put(slots, key):
    if key in slots:
        return
    if None not in slots:
        old = slots.copy()
        slots[:] = [None] * next(size for size in SIZES if size > len(old))
        for moved in old:
            put(slots, moved)
    position = key % 2**32 % len(slots)
    while slots[position] is not None:
        position = (position + 1) % len(slots)
    slots[position] = key


def table_of(keys):
    slots = [None] * len(keys)
    for key in keys:
        put(slots, key)
    return slots


def display(keys):
    return "{" + ", ".join(f"{key}: 0" for key in keys) + "}"


def order(slots):
    return [key for key in slots if key is not None]


STEPS = {
    "set": "d[{}] = 0",
    "setdefault": "d.setdefault({})",
    "pop": "d.pop({}, 0)",
    "del": "if {0} in d: del d[{0}]",
    "popitem": "if d: d.popitem()",
    "copy": "d = d.copy()",
    "look": "list(d.items())",
    "clear": "d.clear()",
}


@given(st.lists(KEYS, max_size=6), st.lists(st.tuples(st.sampled_from(list(STEPS)), KEYS)))
def test_after_any_changes(first, steps):
    slots, lines = table_of(first), [f"d = {display(first)}"]
    for step, key in steps:
        lines.append(STEPS[step].format(key))
        if step in ("set", "setdefault"):
            put(slots, key)
        elif step in ("pop", "del") and key in slots:
            slots[slots.index(key)] = None
        elif step == "popitem" and order(slots):
            slots[slots.index(order(slots)[0])] = None
        elif step == "clear":
            slots.clear()
    lines.append("print(list(d), [k for k, v in d.items()])")
    assert run("\n".join(lines)) == f"{order(slots)} {order(slots)}"


@given(st.lists(KEYS, max_size=6), st.integers(1, 12))
def test_a_loop_counts_slots_while_keys_are_added(first, step):
    slots, met, position = table_of(first), [], 0
    while position < len(slots):
        if (key := slots[position]) is not None:
            met.append(key)
            if key < 25:
                put(slots, key + step)
        position += 1
    script = f"""
        d, met = {display(first)}, []
        alias = d
        for key, _ in d.items():
            met.append(key)
            if key < 25:
                alias[key + {step}] = 0
        print(met)
    """
    assert run(script) == str(met)


def test_a_dict_can_outgrow_its_table_and_come_back():
    script = """
        d = {}
        for i in range(3000):
            d[i] = i
            if i == 100:
                list(d)
        for i in range(2998):
            del d[i]
        print(sorted(d), len(list(d.items())))
    """
    assert run(script) == "[2998, 2999] 2"


def test_a_test_may_delete_keys_with_the_hosts_del():
    table = sized_dict({1: 0, 2: 0}, 2)
    assert list(table) == [2, 1]
    del table[1]
    table[3] = 0
    assert sorted(table) == [2, 3]
