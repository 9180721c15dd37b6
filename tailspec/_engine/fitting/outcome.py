"""The fits of a batch, and an estimator's last word on them."""

import abc
from dataclasses import dataclass, field

from tailspec._base.messages import Message
from tailspec._data.batch.batch import Batch
from tailspec._engine.estimator import Estimator
from tailspec._engine.fitting.fit import Fit


@dataclass(frozen=True)
class Outcome:
    fits: list[Fit] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)  # by the members' codes

    def add(self, other: "Outcome") -> None:
        self.fits.extend(other.fits)
        self.warnings.extend(other.warnings)


class Reviewing(Estimator):
    """An estimator that looks its fit over while the whole series are still at hand."""

    @abc.abstractmethod
    def reviewed(self, fit: Fit, batch: Batch) -> Outcome:
        """The same members, as they are to stand, with its own warnings about them."""
