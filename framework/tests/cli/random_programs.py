"""Small random programs for the interpreter, and what they can do, by a search without reduction.

An instruction is a letter, a cell and a value:

    r w a   load (and skip `value` instructions unless it is 0), store, add
    c k     strong and weak CAS from 0
    i j     add by a loop of CAS, which goes on from what it found, or loads again
    s q x   spin until the cell is not 0, until both cells are equal, until an exchange finds 0
    h       store to the other cell for as long as this one is 0
    e       assume that the cell is not 0
    l t u   lock, try (and skip `value` instructions if that fails), unlock
    g p     set the variable that the lock guards; poll it, taking the lock each time
    v o     with the lock: wait until it is set; wait once, with a timeout
    n N     notify one, notify all
    d f     use a block, free it
    b       start a thread for the next instruction, and join it at the end
"""
from typing import NamedTuple

SEQ_CST, ACQUIRE_RELEASE, RELAXED = range(3)


class Program(NamedTuple):
    orders: int
    threads: list
    # How many threads run the last piece of code as twins, or 0.
    twins: int = 0

    def lines(self):
        pieces = [[("O", self.orders, self.twins)], *self.threads]
        return [("P", 0, 0)] + [each for code in pieces for each in [("T", 0, 0)] + code]

    def uses(self, letters):
        return sum(each[0] in letters for code in self.threads for each in code)


LOCK, UNLOCK = ("l", 0, 0), ("u", 0, 0)


def random_piece(chance, letter):
    cell, value = chance.randrange(2), chance.randint(1, 3)
    access = (chance.choice("wac"), chance.randrange(2), value)
    if letter == "r":
        skips = chance.randrange(2)
        return [("r", cell, skips)] + [access] * skips
    if letter in "lt":
        return [(letter, 0, 2), chance.choice([access, ("r", cell, 0)]), UNLOCK]
    if letter == "g":
        return [LOCK, ("g", 0, value), UNLOCK, (chance.choice("nNN"), 0, 0)]
    if letter in "vo":
        return [LOCK, (letter, cell, 0), UNLOCK]
    if letter == "x":
        return [("x", cell, 0), ("w", cell, 0)]
    if letter == "b":
        return [("b", 0, 0), chance.choice([access, ("r", cell, 0)])]
    return [(letter, cell, value)]


def random_program(chance):
    rare = chance.choice(["", "ltt", "kkk", "iijk", "sq", "xxi", "ggvvo", "ggoon", "ggpt", "bb", "eek", "hh", "ddf", "ltkijsqxgpvobe"])
    while True:
        threads = [[each for _ in range(chance.randint(1, 2 if count == 3 else 3)) for each in random_piece(chance, chance.choice("rrwwac" + rare * 2))]
                   for count in [chance.choice([2, 3])] for _ in range(count)]
        twins = chance.choice([2, 2, 3]) if len(threads) == 2 and len(threads[1]) <= 3 and chance.random() < 0.3 else 0
        # Each deadline is later than the one before.
        threads = [[("o", 0, place) if each[0] == "o" else each for place, each in enumerate(code)] for code in threads]
        # A try that fails orders nothing, which the one order of seq_cst in the search below cannot show.
        program = Program(SEQ_CST if "h" in rare else chance.randrange("t" in rare, 3), threads, twins)
        copies = Program(0, threads + threads[-1:] * max(twins - 1, 0))
        # These keep within the bounds of a search, and keep it short.
        if copies.uses("o") <= 2 and copies.uses("f") <= 1 and copies.uses("b") <= 1 and copies.uses("h") <= 1 and sum(map(len, copies.threads)) <= 12 - twins:
            return program


class Thread(NamedTuple):
    place: int = 0
    # Within an instruction, with what it has read there.
    phase: str = ""
    held: int = 0
    sum: int = 0
    # For each cell, the oldest store that it may still read.
    view: tuple = (0, 0)


class Store(NamedTuple):
    value: int
    released: tuple = (0, 0)
    is_update: bool = False


class State(NamedTuple):
    threads: tuple
    # For each cell, its stores in modification order.
    cells: tuple = ((Store(0),), (Store(0),))
    is_locked: bool = False
    unlocked_with: tuple = (0, 0)
    guarded: int = 0
    is_freed: bool = False
    has_had_spurious: bool = False

    def change(self, number, **fields):
        return self._replace(threads=self.threads[:number] + (self.threads[number]._replace(**fields),) + self.threads[number + 1:])


def joined(a, b):
    return tuple(map(max, a, b))


def with_item(items, index, item):
    return items[:index] + (item,) + items[index + 1:]


class Search:
    """Goes through every state of a machine in which each thread has a view of the stores."""

    def __init__(self, program, is_sequential):
        self.program = program
        self.is_sequential = is_sequential or program.orders == SEQ_CST
        self.may_fail_spuriously = not is_sequential
        self.codes = program.threads + program.threads[-1:] * max(program.twins - 1, 0)
        self.parent = next((number for number, code in enumerate(self.codes) if ("b", 0, 0) in code), None)
        threads = [Thread()] * len(self.codes)
        if self.parent is not None:
            code = self.codes[self.parent]
            self.codes = self.codes + [[code[code.index(("b", 0, 0)) + 1]]]
            threads.append(Thread(phase="unborn"))
        self.outcomes, self.hangs, self.uses_freed = set(), False, False
        self.run(State(tuple(threads)))

    def run(self, start):
        before, todo, ends = {start: []}, [start], []
        while todo:
            state = todo.pop()
            live = [number for number, thread in enumerate(state.threads) if thread.place < len(self.codes[number]) and thread.phase != "unborn"]
            if not live:
                self.outcomes.add(self.outcome(state))
                ends.append(state)
            self.hangs |= bool(live) and all(self.is_stuck(state, number) for number in live)
            for number in live:
                for after in self.moves(state, number):
                    if after not in before:
                        todo.append(after)
                    before.setdefault(after, []).append(state)
        while ends:
            ends += before.pop(ends.pop(), [])
        self.always_can_end = not before

    def outcome(self, state):
        sums = [thread.sum for thread in state.threads]
        if self.parent is not None:
            sums[self.parent] += state.threads[-1].held * 7 + sums.pop() * 1000
        others = len(sums) - self.program.twins
        return (*(sums[:others] + [0] * 3)[:3], sum(each * each for each in sums[others:]), *(stores[-1].value for stores in state.cells))

    def is_stuck(self, state, number):
        """Whether it gets nowhere, if it reads the latest stores and is not woken for no reason."""
        thread = state.threads[number]
        letter, cell, _ = self.codes[number][thread.place]
        latest = [stores[-1].value for stores in state.cells]
        if letter in "vo":
            return (thread.phase == "asleep" and letter == "v") or (thread.phase == "woken" and state.is_locked)
        return {"l": state.is_locked, "p": state.is_locked or state.guarded == 0, "s": latest[cell] == 0, "x": latest[cell] == 1,
                "q": not thread.phase and latest[0] != latest[1]}.get(letter, False) and thread.phase != "holding"

    def reads(self, state, number, cell):
        """Each state after a load, with the value."""
        thread, stores = state.threads[number], state.cells[cell]
        for place in range(len(stores) - 1 if self.is_sequential else thread.view[cell], len(stores)):
            yield state.change(number, view=with_item(joined(thread.view, stores[place].released), cell, place)), stores[place].value

    def writes(self, state, number, cell, value_after, is_update):
        """Each state after a store, with the value that it goes after. `value_after` may give None."""
        stores = state.cells[cell]
        for place in range(len(stores) - 1 if self.is_sequential else state.threads[number].view[cell], len(stores)):
            old, value = stores[place], value_after(stores[place].value)
            if value is None or (place + 1 < len(stores) and stores[place + 1].is_update):
                continue
            if self.is_sequential:
                yield state._replace(cells=with_item(state.cells, cell, (Store(value),))), old.value
                continue
            moved = self.make_room(state, cell, place)
            view = joined(moved.threads[number].view, moved.cells[cell][place].released if is_update else (0, 0))
            view = with_item(view, cell, place + 1)
            new = Store(value, view if self.program.orders == ACQUIRE_RELEASE else (0, 0), is_update)
            cells = with_item(moved.cells, cell, moved.cells[cell][:place + 1] + (new,) + moved.cells[cell][place + 1:])
            yield moved._replace(cells=cells).change(number, view=view), old.value

    @staticmethod
    def make_room(state, cell, place):
        def moved(view):
            return with_item(view, cell, view[cell] + (view[cell] > place))

        return state._replace(threads=tuple(thread._replace(view=moved(thread.view)) for thread in state.threads), unlocked_with=moved(state.unlocked_with),
                              cells=tuple(tuple(store._replace(released=moved(store.released)) for store in stores) for stores in state.cells))

    def moves(self, state, number):
        thread = state.threads[number]
        letter, cell, value = self.codes[number][thread.place]
        if letter == "b":
            # The child keeps the sum so far.
            yield state.change(number, place=thread.place + 2, sum=0).change(len(self.codes) - 1, phase="", view=thread.view, held=thread.sum)
            return
        step = self.locking if letter in "ltugpvonN" else self.accessing
        for after, read in step(state, number, letter, cell, value):
            skips = value if read and letter in "rt" else 0
            yield after if read is None else after.change(number, place=thread.place + 1 + skips, phase="", sum=thread.sum * 7 + read)

    def accessing(self, state, number, letter, cell, value):
        """Each next state, with what the instruction gives, or None if it is not over."""
        thread = state.threads[number]
        if letter in "df":
            self.uses_freed |= state.is_freed
            yield state._replace(is_freed=state.is_freed or letter == "f"), 0
        if letter in "aij":
            yield from self.writes(state, number, cell, lambda old: old + value, True)
        if letter in "ck":
            yield from self.writes(state, number, cell, lambda old: None if old else value, True)
        if letter == "w" or thread.phase == "stores":
            for after, _ in self.writes(state, number, cell if letter == "w" else 1 - cell, lambda _: value, False):
                yield after.change(number, phase=""), 0 if letter == "w" else None
        elif letter == "x":
            for after, old in self.writes(state, number, cell, lambda old: None if old == 1 else 1, True):
                yield after, None if old else 0
        elif letter in "rckseqh":
            for after, read in self.reads(state, number, 1 - cell if thread.phase else cell):
                if letter == "q" and not thread.phase:
                    yield after.change(number, phase="compares", held=read), None
                elif letter == "q":
                    yield after.change(number, phase="", held=0), read if read == thread.held else None
                elif letter == "h":
                    yield after.change(number, phase="" if read else "stores"), 0 if read else None
                elif read or letter == "r":
                    yield after, read + (letter == "k")
                elif letter == "k" and self.may_fail_spuriously and not state.has_had_spurious:
                    yield after._replace(has_had_spurious=True), 1

    def locking(self, state, number, letter, _, value):
        thread = state.threads[number]
        locked = state._replace(is_locked=True).change(number, view=joined(thread.view, state.unlocked_with))
        unlocked = state._replace(is_locked=False, unlocked_with=joined(thread.view, state.unlocked_with))
        if letter in "lt" and (letter == "t" or not state.is_locked):
            yield (state, 1) if state.is_locked else (locked, 0)
        elif letter == "u":
            yield unlocked, 0
        elif letter == "g":
            yield state._replace(guarded=value), 0
        elif letter == "p" and thread.phase:
            yield unlocked.change(number, phase=""), state.guarded or None
        elif letter == "p" and not state.is_locked:
            yield locked.change(number, phase="holding"), None
        elif letter in "nN":
            sleepers = [other for other, each in enumerate(state.threads) if each.phase == "asleep"]
            for woken in [sleepers] if letter == "N" or not sleepers else [[each] for each in sleepers]:
                after = state
                for other in woken:
                    after = after.change(other, phase="woken", view=joined(thread.view, state.threads[other].view))
                yield after, 0
        elif letter in "vo" and thread.phase == "asleep":
            if letter == "o":
                yield state.change(number, phase="woken", held=1), None
            if not state.has_had_spurious:
                yield state._replace(has_had_spurious=True).change(number, phase="woken"), None
        elif letter in "vo" and thread.phase == "woken":
            if not state.is_locked:
                yield locked.change(number, phase="", held=0), thread.held if letter == "o" else None
        elif letter in "vo":
            yield (state, state.guarded) if letter == "v" and state.guarded else (unlocked.change(number, phase="asleep"), None)
