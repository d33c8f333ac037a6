/*
 * The base rules, which are read before each makefile. goals.mk reads lists.mk and distribution.mk
 * only for a goal that needs them.
 *
 * Names that start and end with a dot are private to these files. A list of files holds them as words
 * of the shell: $(*:VQ) gives such a list, `for` takes the quotes off, and $(file:@Q) puts them back.
 */

.FUNCTION : .USE .ATTRIBUTE .MAKE .FUNCTIONAL .VIRTUAL .FORCE .REPEAT
.OBJECT .ONOBJECT : .ATTRIBUTE

include "(base rules)/options.mk"
include "(base rules)/tools.mk"
include "(base rules)/scans.mk"
include "(base rules)/headers.mk"
include "(base rules)/sources.mk"
include "(base rules)/features.mk"
include "(base rules)/scripts.mk"
include "(base rules)/programs.mk"
include "(base rules)/targets.mk"
include "(base rules)/operators.mk"
include "(base rules)/libraries.mk"
include "(base rules)/linking.mk"
include "(base rules)/packages.mk"
include "(base rules)/install.mk"
include "(base rules)/directories.mk"
include "(base rules)/variants.mk"
include "(base rules)/cleaning.mk"
include "(base rules)/goals.mk"
