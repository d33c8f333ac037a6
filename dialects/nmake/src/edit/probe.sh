# shellcheck shell=sh
# Prints what the base rules need to know of the compiler that the function `probed` runs.
# It writes no file, and takes what it cannot find out to be as on any Unix of today.
set +e
LC_ALL=C
export LC_ALL

accepts() {
	probed "$@" -E -x c /dev/null >/dev/null 2>&1
}

# Prints those of the directories on standard input that exist, each once, on one line.
existing() {
	while read -r directory; do
		(cd "$directory" 2>/dev/null && pwd -P)
	done | awk '!seen[$0]++ { printf "%s ", $0 }'
}

system=$(uname -s | tr '[:upper:]' '[:lower:]')
machine=$(uname -m)
case $machine in
x86_64 | amd64) machine=i386-64 ;;
aarch64) machine=arm64 ;;
esac

case $(echo __cplusplus | probed -E - 2>/dev/null | tail -n 1) in
[0-9]*) language=c++ dialect='C++ ' ;;
*) language=c dialect= ;;
esac
includes=$(probed -E -v -x $language /dev/null 2>&1 | sed -n '/^#include </,/^End of/s/^ //p' | existing)
libraries=$({
	probed -print-search-dirs 2>/dev/null | sed -n 's/^libraries: *=*//p' | tr : '\n'
	printf '%s\n' /usr/local/lib /usr/lib /lib
} | existing)
pic=
accepts -fPIC && pic=-fPIC
warn=
accepts -Wall && warn=-Wall
unprotected=
accepts -fno-stack-protector && unprotected=-fno-stack-protector
# Two ways to keep the compiler from taking the header beside a source.
split='' remap=
accepts -I- && split=-I-
[ -n "$split" ] || ! accepts -Xclang -remap-file -Xclang '/dev/null;/dev/null' || remap='-Xclang -remap-file -Xclang'

# shellcheck disable=SC2016 # $ORIGIN is for the loader.
case $system in
darwin)
	shared=-dynamiclib suffix=.dylib whole=-Wl,-all_load rest='' record=''
	origin=-Wl,-rpath,@loader_path soname=-Wl,-install_name,
	;;
*)
	shared=-shared suffix=.so whole=-Wl,-whole-archive rest=-Wl,-no-whole-archive record=-Wl,--no-as-needed
	origin='-Wl,-rpath,\$ORIGIN' soname=-Wl,-soname=
	;;
esac

cat <<END
CC.CC = \$(CC)
CC.NATIVE = \$(CC)
CC.HOSTTYPE = $system.$machine
CC.EXECTYPE = $system.$machine
CC.AR = ar
CC.DEBUG = -g
CC.DIALECT = ${dialect}ANSI DYNAMIC -L
CC.DLL = -D_BLD_DLL $pic
CC.DLLBIG = -D_BLD_DLL $pic
CC.DLL.DEF = -D_BLD_DLL
CC.DLL.DIR = \$(LIBDIR)
CC.EXPORT.DYNAMIC = -rdynamic
CC.INCLUDE.REMAP = $remap
CC.INCLUDE.SPLIT = $split
CC.LD = ld
CC.LD.ORIGIN = $origin/\$(BINDIR:P=R=\$(DLLDIR))
CC.LD.RECORD = $record
CC.LD.RUNPATH = -Wl,-rpath,
CC.LD.STRIP = -Wl,-s
CC.LIB.ALL = $whole
CC.LIB.DLL = option
CC.LIB.UNDEF = $rest
CC.MAKE.OPTIONS = nativepp=-1
CC.NM = nm
CC.NOPROTECT = $unprotected
CC.OPTIMIZE = -O
CC.PIC = $pic
CC.PICBIG = $pic
CC.PREFIX.ARCHIVE = lib
CC.PREFIX.SHARED = lib
CC.SHARED = $shared
CC.SHARED.LD = \$(CC)
CC.SHARED.NAME = $soname
CC.SIZE = size
CC.STATIC = -static
CC.STDINCLUDE = ${includes:-/usr/include}
CC.STDLIB = $libraries
CC.STRICT = -ansi -pedantic
CC.STRIP = strip
CC.SUFFIX.ARCHIVE = .a
CC.SUFFIX.LD = .ld
CC.SUFFIX.OBJECT = .o
CC.SUFFIX.SHARED = $suffix
CC.SUFFIX.SOURCE = .c
CC.WARN = $warn
END
