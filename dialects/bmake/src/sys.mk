# The rules that POSIX asks of a make, for a system that has no sys.mk.

.SUFFIXES: .o .c .y .l .a .sh

AR?=		ar
ARFLAGS?=	-rv
CC?=		cc
CFLAGS?=	-O1
LDFLAGS?=
LEX?=		lex
LFLAGS?=
YACC?=		yacc
YFLAGS?=

.c:
	${CC} ${CFLAGS} ${LDFLAGS} -o ${.TARGET} ${.IMPSRC}

.sh:
	cp ${.IMPSRC} ${.TARGET}
	chmod a+x ${.TARGET}

.c.o:
	${CC} ${CFLAGS} -c -o ${.TARGET} ${.IMPSRC}

.y.c:
	${YACC} ${YFLAGS} ${.IMPSRC}
	mv y.tab.c ${.TARGET}

.l.c:
	${LEX} ${LFLAGS} -t ${.IMPSRC} >${.TARGET}

.o.a:
	${AR} ${ARFLAGS} ${.TARGET} ${.IMPSRC}
