"""Turns Ctrl-C into a request to stop, so that a search can hand over its best plan."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

PATIENCE_SECONDS = 4.0
"""How long work may go on after a signal when no plan depends on it."""


def _raise_interrupt() -> None:
    raise KeyboardInterrupt


@contextmanager
def stop_on_signals(
    ask_to_stop: Callable[[], None],
    plan_at_stake: Callable[[], bool],
    signals: Sequence[signal.Signals] = (signal.SIGINT,),
    give_up: Callable[[], None] = _raise_interrupt,
) -> Iterator[None]:
    """The first signal calls `ask_to_stop`. A second calls `give_up`, as does running out of patience.

    Patience lasts for as long as giving up would lose a plan. A handler that the program has installed itself is left
    in place. Only the main thread can receive signals.
    """
    receiver, asked, ended = threading.get_ident(), threading.Lock(), threading.Event()

    def lose_patience(number: int) -> None:
        ended.wait(PATIENCE_SECONDS)
        while plan_at_stake() and not ended.wait(0.1):
            continue
        if ended.is_set():
            return
        if hasattr(signal, "pthread_kill"):  # only a signal sent to the main thread itself wakes it from a wait
            signal.pthread_kill(receiver, number)
        else:
            signal.raise_signal(number)

    def handle(number: int, _frame: object) -> None:
        if not asked.acquire(blocking=False):
            return give_up()
        ask_to_stop()
        threading.Thread(target=lose_patience, args=[number], daemon=True).start()

    previous = {}
    if threading.current_thread() is threading.main_thread():
        unclaimed = [s for s in signals if signal.getsignal(s) in (signal.default_int_handler, signal.SIG_DFL)]
        previous = {number: signal.signal(number, handle) for number in unclaimed}
    try:
        yield
    finally:
        ended.set()
        for number, handler in previous.items():
            signal.signal(number, handler)
