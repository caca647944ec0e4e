"""The numbers of the operations that a tape records and a program runs."""

# A step is an operation and three operands, which are earlier steps. Step 0 stands for none.
# The operand of READ is a place in the sample, and that of CONSTANT a place among the constants.
NOTHING, UNSET, READ, CONSTANT = range(4)
ADD, SUBTRACT, MULTIPLY, DIVIDE, ABSOLUTE, ROOT, LOG, EXP, FLOOR = range(4, 13)
LESS, AT_MOST, EQUAL, LARGER, SMALLER, CHOOSE = range(13, 19)
# These come from the C library, one lane at a time.
POWER, SIN, COS, TAN, ATAN2, TANH, ERF, ERFC, LGAMMA, LOG1P, EXPM1, REMAINDER = range(19, 31)
WRITE = 31  # gives the next output
# Only a program has the next eight. These are c + a * b, c - a * b, c + (a - b) and (a - b) - c.
ADD_PRODUCT, SUBTRACT_PRODUCT, ADD_DIFFERENCE, SUBTRACT_TWICE = range(32, 36)
# These stand for the first of four sums in a row, each of which adds a term to the one before.
ADD_FOUR, ADD_FOUR_PRODUCTS, ADD_FOUR_SQUARES = range(36, 39)
READ_AND_SUBTRACT = 39  # a READ, together with the subtraction from its datum that follows
# These work on vectors. Above `COUNT_SHIFT`, the operation holds their length, or ENTRY's index.
# The first three give a vector: of constants, of the steps in a list, and a - b * c for a number b.
# The operand of the first two is where their entries start, among the constants or the lists.
CONSTANTS, GATHER, SUBTRACT_MULTIPLE, INNER, ENTRY = range(40, 45)
COUNT_SHIFT = 6
OPERATION_BITS = 2**COUNT_SHIFT - 1


def with_count(operation: int, count: int) -> int:
    """An operation on vectors, together with their length or an index."""
    return operation | count << COUNT_SHIFT
