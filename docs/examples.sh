#!/bin/sh
# Makes the shipped example graphs again, in a few minutes: sh docs/examples.sh FOLDER
set -eu
out=$1

searched() {  # name, bits, then options of the search
    file="$out/$1.alist"
    frcd graph random --bits "$2" --seed 1 -o "$file"
    shift 2
    frcd graph search "$file" --seed 1 -o "$file" "$@"
}

frcd graph cyclic --bits 5 -o "$out/toric50.alist"
frcd graph cyclic --bits 7 --polynomial 1+x^2+x^3+x^4 --open -o "$out/hamming58.alist"
searched hgp400 16 --steps 10000 --distance 6
searched hgp900 24 --steps 40000 --distance 10
searched hgp2500 40 --steps 10000 --distance 12
searched hgp10000 80 --steps 2000
