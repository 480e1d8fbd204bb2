"""Turns Ctrl-C into a request to stop, so that a search can hand over its best plan."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

PATIENCE_SECONDS = 4.0
"""How long a stopped search that has no plan yet may take to finish its first one."""


def _raise_interrupt() -> None:
    raise KeyboardInterrupt


@contextmanager
def stop_on_signals(
    ask_to_stop: Callable[[], None],
    has_plan: Callable[[], bool],
    signals: Sequence[signal.Signals] = (signal.SIGINT,),
    give_up: Callable[[], None] = _raise_interrupt,
) -> Iterator[None]:
    """The first signal calls `ask_to_stop`. A second calls `give_up`, as does running out of patience with no plan.

    A handler that the program has installed itself is left in place. Only the main thread can receive signals.
    """
    timers: list[threading.Timer] = []
    receiver = threading.get_ident()

    def lose_patience(number: signal.Signals) -> None:
        if has_plan():
            return
        if hasattr(signal, "pthread_kill"):  # only a signal sent to the main thread itself wakes it from a wait
            signal.pthread_kill(receiver, number)
        else:
            signal.raise_signal(number)

    def handle(number: int, _frame: object) -> None:
        if timers:
            give_up()
        timers.append(threading.Timer(PATIENCE_SECONDS, lose_patience, [number]))
        timers[-1].daemon = True
        timers[-1].start()
        ask_to_stop()

    previous = {}
    if threading.current_thread() is threading.main_thread():
        unclaimed = [s for s in signals if signal.getsignal(s) in (signal.default_int_handler, signal.SIG_DFL)]
        previous = {number: signal.signal(number, handle) for number in unclaimed}
    try:
        yield
    finally:
        for timer in timers:
            timer.cancel()
        for number, handler in previous.items():
            signal.signal(number, handler)
