"""How a person is written down: as a word, and as a code.

    bit    31     30         29 to 24    23 to 8    7 to 0
           DEAD   DISABLED   stage       zeros      column
           '--------- code ---------'

The column is the stage again or, for the dead, the one after the last stage. It is in the lowest
bits, where a vector lookup takes its index from. A dead person's code is `DEAD` alone.

The codes of a call's four steps are *packed* into 32 bits, with the first step in the lowest byte.
"""

from microsim_kernels.compiling import part

DISABLED = 0b0100_0000
DEAD = 0b1000_0000
#: The bits of a living person's code that are their stage.
STAGE_BITS = 0b0011_1111

BITS_IN_BYTE = 8
BYTES_IN_WORD = 4
LOWEST_BYTE = 0xFF
HIGHEST_BYTE = 0xFF00_0000
#: How far up a word its code is.
CODE_SHIFT = 24
#: A byte times this is that byte four times over.
IN_EVERY_BYTE = 0x0101_0101
#: The packed codes of someone who is dead at all four steps.
DEAD_THROUGHOUT = DEAD * IN_EVERY_BYTE


@part
def dead_word(stages: int) -> int:
    return (DEAD << CODE_SHIFT) | stages
