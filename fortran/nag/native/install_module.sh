#!/bin/sh
# Install the Fortran module file $1 in the folder $2, which may be relative to the prefix.
case $2 in
    /*) folder=$DESTDIR$2 ;;
    *) folder=$MESON_INSTALL_DESTDIR_PREFIX/$2 ;;
esac
mkdir -p "$folder" && cp "$1" "$folder"
