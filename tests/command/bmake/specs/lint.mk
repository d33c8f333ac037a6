BROKEN= ${UNCLOSED
all:
#$ bmake -r
#$ bmake -r -dL
#> bmake: "DIR/Makefile" line 1: Unclosed variable "UNCLOSED"
#> bmake: Fatal errors encountered -- cannot continue
#> bmake: stopped in DIR
#> [1]
