The base rules for yacc, lex, C++ and shell scripts.
The real make differs on purpose.
--- Makefile
:ALL:
calc :: parse.y scan.l
plus :: plus.cpp
WHO == world
greet :: greet.sh
copy :COPY: greet
:ALL: copy
--- parse.y
%{
#include <stdio.h>
int yylex(void);
void yyerror(const char *message) { puts(message); }
%}
%token NUMBER
%%
all : NUMBER NUMBER { printf("%d\n", $1 + $2); } ;
%%
int main(void) { return yyparse(); }
--- scan.l
%option noyywrap
%{
#include "parse.h"
%}
%%
[0-9]+ { yylval = atoi(yytext); return NUMBER; }
.|\n ;
--- plus.cpp
#include <iostream>
int main() { std::cout << "plus\n"; }
--- greet.sh
#!/bin/sh
echo "hello $WHO"
$ nmake -s -j2; nmake; echo 2 3 | ./calc; ./plus; ./copy
$ nmake -s WHO='two words'; ./copy
