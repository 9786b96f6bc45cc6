"""The palette of Okabe and Ito, which readers with any common colour blindness can tell apart."""

BLUE, ORANGE, GREEN, PURPLE, SKY, RED = COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
)
GREY, PALE = "#667085", "#dde2e9"
