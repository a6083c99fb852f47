#!/bin/sh
# Build the programs of fortran/examples against an installed library, run them, and hold the downdraft to the
# package's results. Usage, from the repository's root: check_library.sh PREFIX
set -eu
prefix=$1
export PKG_CONFIG_PATH="$prefix/lib/pkgconfig"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for program in downdraft host_model supercell; do
  # shellcheck disable=SC2046
  "${FC:-gfortran}" -o "$work/$program" "fortran/examples/$program.f90" $(pkg-config --cflags --libs gustfront) \
    -Wl,-rpath,"$prefix/lib"
done

for scheme in morrison rutledge_hobbs lin kessler; do
  "$work/host_model" "$scheme"
done
"$work/supercell"
if "$work/downdraft" namelists/srivastava_bulk.nml 2>/dev/null; then
  echo "the downdraft example passed over &microphysics" >&2
  exit 1
fi
for case in srivastava_conservative srivastava; do
  "$work/downdraft" "namelists/$case.nml" >"$work/$case.txt"
  gustfront run "namelists/$case.nml" -o "$work/$case.nc"
  gustfront compare "$work/$case.nc" "$work/$case.txt" --tolerance w=1e-4 --tolerance theta_e_difference=1e-3 \
    --tolerance qr=1e-7 --tolerance qg=1e-7
done
