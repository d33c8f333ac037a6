/*
 * The base rules: finding what a file includes, and the state variables that it names.
 */

.SUFFIX.c = .c
.SUFFIX.C = .C .cc .cpp .cxx .c++
.SUFFIX.f = .f .F
.SUFFIX.r = .r .R

/* A header in quotes, one in angle brackets, and one that is beside its includer but in another view. */
.LCL.INCLUDE .STD.INCLUDE .NEAR.INCLUDE : .ATTRIBUTE

/* A <header> that is nowhere is left to the compiler, which may know better. */
.SCAN.c : .SCAN
	O|S|
	I| \# include "%"|A.LCL.INCLUDE|N.NEAR.INCLUDE|
	I| \# include <%>|A.STD.INCLUDE|U|
	B| \# if|
	E| \# endif|
	D| \# define %|
	Q|"|"|\\|LQ|
	Q|'|'|\\|LQ|
	Q|//||\\|LC|
	Q|/*|*/||C|

/* In a script, "$NAME" is a use. */
.SCAN.sh : .SCAN
	O|S|
	Q|#|||LCW|

/*
 * A feature test needs the files that iffe includes for it. The #include lines of its programs do not count:
 * most only ask whether the system has a header.
 */
.SCAN.iffe : .SCAN
	I| set stdio %|A.LCL.INCLUDE|U|
	I| include %|A.LCL.INCLUDE|U|

/* A feature test that is a script gets the files that it names in ": include" lines as arguments. */
.IFFE.ARGUMENT. : .ATTRIBUTE
.SCAN.iffe.sh : .SCAN
	I| : include %|A.IFFE.ARGUMENT.|

/* The compiler may have a Fortran include file of its own, such as omp_lib.h. */
.SCAN.f : .SCAN
	I| include '%'|N.NEAR.INCLUDE|U|
	I| include "%"|N.NEAR.INCLUDE|U|
	I| INCLUDE '%'|N.NEAR.INCLUDE|U|
	I| INCLUDE "%"|N.NEAR.INCLUDE|U|
	I| Include '%'|N.NEAR.INCLUDE|U|
	I| Include "%"|N.NEAR.INCLUDE|U|
	I| \# include "%"|N.NEAR.INCLUDE|U|

.SCAN.r : .SCAN
	I| include "%"|
	I| include '%'|
	I| include %|
	I| INCLUDE "%"|
	I| INCLUDE '%'|
	I| INCLUDE %|

.SCAN.m4 : .SCAN
	O|M|
	I|%|U|
	Q|#|||LC|

.SCAN.mk : .SCAN
	I| include - "%"|U|
	I| include - %|U|
	I| include "%"|U|
	I| include %|U|
	I| \# include "%"|U|
	Q|/*|*/||C|

.SCAN.nroff : .SCAN
	I|.so %|
	I|'so %|
	I|.BP %|M$$(%:/(.*//)|
	I|,BP %|M$$(%:/(.*//)|

.SCAN.p : .SCAN
	I| \# include "%"|
	I| include "%"|
	I| include '%'|
	I| {$I %}|
	I| {$include %}|

/* SQLCA and its like are the precompiler's own. */
.SCAN.sql : .SCAN
	O|S|
	I| EXEC SQL include "%"|
	I| EXEC SQL INCLUDE "%"|
	I| EXEC SQL include %;|U|
	I| EXEC SQL INCLUDE %;|U|
	I| $ include "%"|
	I| $ include %;|U|
	I| \# include "%"|A.LCL.INCLUDE|
	I| \# include <%>|A.STD.INCLUDE|U|
	B| \# if|
	E| \# endif|
	Q|/*|*/||C|

$(.SUFFIX.c:/^/.ATTRIBUTE.%/) $(.SUFFIX.C:/^/.ATTRIBUTE.%/) : .SCAN.c
.ATTRIBUTE.%.h .ATTRIBUTE.%.hh .ATTRIBUTE.%.hpp .ATTRIBUTE.%.hxx .ATTRIBUTE.%.S : .SCAN.c
$(.SUFFIX.f:/^/.ATTRIBUTE.%/) : .SCAN.f
$(.SUFFIX.r:/^/.ATTRIBUTE.%/) : .SCAN.r
.ATTRIBUTE.features/% .ATTRIBUTE.%.iffe : .SCAN.iffe
.ATTRIBUTE.features/%.sh : .SCAN.iffe.sh
.ATTRIBUTE.%.m4 : .SCAN.m4
.ATTRIBUTE.%.mk : .SCAN.mk
.ATTRIBUTE.%.sh : .SCAN.sh
