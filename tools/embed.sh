#!/bin/sh
# Prints C source for a table of assets, as src/httpd/assets.h describes it.
#
#   embed.sh TABLE URL_PATH=FILE...
set -eu

content_type() {
    case $1 in
    *.html) echo "text/html; charset=utf-8" ;;
    *.css) echo "text/css; charset=utf-8" ;;
    *.js) echo "text/javascript; charset=utf-8" ;;
    *.svg) echo "image/svg+xml" ;;
    *) echo "application/octet-stream" ;;
    esac
}

table=$1
shift
echo '#include "httpd/assets.h"'

number=0
rows=
for pair; do
    file=${pair#*=}
    number=$((number + 1))
    bytes=$(od -An -v -tu1 "$file")
    echo "static const uint8_t FILE_${number}[] = {"
    echo "$bytes" | sed 's/[0-9][0-9]*/&,/g'
    echo "};"
    rows="$rows
    {\"${pair%%=*}\", \"$(content_type "$file")\", {FILE_$number, sizeof FILE_$number}},"
done

echo "const asset ${table}[] = {$rows
    {0},
};"
