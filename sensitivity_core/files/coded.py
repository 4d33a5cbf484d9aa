"""A column of text as its distinct spellings and a code for each row, so that a repeated text is judged once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensitivity_core.arrays import Bools, Ints
from sensitivity_core.files.spellings import Texts, as_texts, flags


def _encoded(texts: Any) -> tuple[Ints, Texts]:
    coded = texts.dictionary_encode()
    if isinstance(coded, pa.ChunkedArray):
        # Arrow gives all the chunks one dictionary.
        return np.concatenate([chunk.indices.to_numpy() for chunk in coded.chunks]), coded.chunks[-1].dictionary
    return coded.indices.to_numpy(), coded.dictionary


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of text as codes. Every spelling is in use, and they are in the order of their first rows."""

    codes: Ints
    spellings: Texts

    @classmethod
    def of(cls, texts: Texts, spaces: str) -> "Coded":
        """Return a column of text as codes and spellings, with `spaces` trimmed from both ends of each cell."""
        codes, spellings = _encoded(texts)
        trimmed = pc.utf8_trim(spellings, spaces)
        if trimmed.equals(spellings):
            return cls(codes, spellings)
        merged, spellings = _encoded(trimmed)
        return cls(merged[codes], spellings)

    def __len__(self) -> int:
        return len(self.codes)

    def text(self, row: int) -> str:
        return str(self.spellings[int(self.codes[row])].as_py())

    def filled(self) -> Bools:
        return np.asarray((pc.binary_length(self.spellings).to_numpy() > 0)[self.codes])

    def equal_to(self, text: str) -> Bools:
        return flags(pc.equal(self.spellings, as_texts([text])[0]))[self.codes]

    def among(self, rows: Bools) -> "Coded":
        codes, used = pd.factorize(self.codes[rows])
        return Coded(codes.astype(np.int32), self.spellings.take(used))
