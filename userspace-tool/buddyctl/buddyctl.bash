# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Bash completion for buddyctl. Commands and options come from its own help.

_buddyctl() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} choices help
	[ "$previous" != = ] || previous=${COMP_WORDS[COMP_CWORD - 2]}
	[ "$word" != = ] || word=''

	if [ "$COMP_CWORD" = 1 ]; then
		choices="--help $("$1" --help | awk '/^  [a-z]/ { print $1 }')"
	else
		help=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null) || return
		if [[ $word == -* ]]; then
			choices=$(grep -oE -- '--[a-z-]+' <<<"$help")
		elif [ "$previous" = --policy ]; then
			choices='best first'
		elif [[ $help == *" $previous "[NS]* ]]; then
			return # A number or a size.
		elif [[ ${COMP_WORDS[1]} == bench && $previous != --trace ]]; then
			choices='clock limits fill idle hot churn bulk mixed fragmented replay remote latency growth cpus'
		elif [[ $help == *'[POOL]'* ]]; then
			choices=$("$1" stats 2>/dev/null | awk 'NR > 1 { print $1 }')
		elif [[ $help == *' COMMAND '* && $previous == -- ]]; then
			choices=$(compgen -c -- "$word")
		else
			compopt -o default
			return
		fi
	fi
	mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -F _buddyctl buddyctl
