# SPDX-License-Identifier: GPL-2.0-only
"""What "make port" is made of. Each module uses only those above it in this list.

    source        one file as tokens, with its brackets, includes and macros
    declarations  what a file declares
    program       the files of a driver, and what a name or an expression means in them
    flow          where a value goes, and where it comes from
    pools         the handles of each pool, and the kernel's calls on them
    objects       whether every free of a pool's objects is accounted for
    settings      whether its flags and its time of creation can be honoured
    rewrite       the new text
    driver        all of that, for one driver
"""
