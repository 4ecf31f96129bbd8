#!/usr/bin/env bash
# Installs the built library, for `make install`:
#   install.sh STATIC SHARED DESTDIR PREFIX LIBDIR INCLUDEDIR
set -euo pipefail
umask 022

# The installed files name these directories, so they must be absolute. Not every shell
# expands the tilde in PREFIX=~/x.
absolute() {
	case $1 in
	/* | '') echo "$1" ;;
	\~ | \~/*) echo "$HOME${1#\~}" ;;
	*) echo "$(pwd -P)/$1" ;;
	esac
}

here=$(dirname "$0")
static=$1
shared=$2
destdir=$(absolute "$3")
prefix=$(absolute "$4")
libdir=$(absolute "$5")
includedir=$(absolute "$6")
version=$(<"$here/VERSION")
major=${version%%.*}
lib=$destdir$libdir
pointer_size=$((4 * $(od -An -tu1 -j4 -N1 "$shared"))) # an ELF file's fifth byte is 1 or 2

# from_prefix DIRECTORY gives it as ringq.pc does, so that it follows a prefix that is moved.
from_prefix() {
	case $1 in
	"$prefix"/*) echo "\${prefix}${1#"$prefix"}" ;;
	*) echo "$1" ;;
	esac
}
pc_libdir=$(from_prefix "$libdir")
pc_includedir=$(from_prefix "$includedir")

# fill_in NAME DIRECTORY [SPACE] installs NAME from its template, with SPACE for each
# space in a path.
fill_in() {
	local text space=${3:- }
	text=$(<"$here/$1.in")
	text=${text//@VERSION@/"$version"}
	text=${text//@MAJOR@/"$major"}
	text=${text//@PREFIX@/"${prefix// /"$space"}"}
	text=${text//@LIBDIR@/"${libdir// /"$space"}"}
	text=${text//@INCLUDEDIR@/"${includedir// /"$space"}"}
	text=${text//@PC_LIBDIR@/"${pc_libdir// /"$space"}"}
	text=${text//@PC_INCLUDEDIR@/"${pc_includedir// /"$space"}"}
	text=${text//@THREADS@/-pthread}
	text=${text//@POINTER_SIZE@/"$pointer_size"}
	printf '%s\n' "$text" >"$2/$1"
}

mkdir -p "$destdir$includedir" "$lib/pkgconfig" "$lib/cmake/ringq"
install -m 644 ringq.h ringq_inline.h ringq.hpp lfq.h mpscq.h vyukov_overwrite.hpp "$destdir$includedir"
install -m 644 "$static" "$lib"
install -m 755 "$shared" "$lib"
ln -sf "libringq.so.$version" "$lib/libringq.so.$major"
ln -sf "libringq.so.$major" "$lib/libringq.so"
fill_in ringq.pc "$lib/pkgconfig" '\ '
fill_in ringqConfig.cmake "$lib/cmake/ringq"
fill_in ringqConfigVersion.cmake "$lib/cmake/ringq"
echo "Installed ringq $version in $lib and $destdir$includedir"
