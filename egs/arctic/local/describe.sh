#!/usr/bin/env bash
echo "ARCTIC has one speaker and automatic labels. Its errors do not compare with those on TIMIT."
