A generated Mamfile comes after the libraries of its .req rule and the installers of its headers, unless that closes a cycle.
--- cmd/app/Mamfile
make ${PACKAGE_ast_INCLUDE}/zip.h implicit
done ${PACKAGE_ast_INCLUDE}/zip.h dontcare
--- lib/libbase/Mamfile
make ${PACKAGE_ast_INCLUDE}/zip.h implicit
done ${PACKAGE_ast_INCLUDE}/zip.h dontcare
--- lib/libextra/Mamfile
--- lib/libzip/Mamfile
make zip.req
exec - for i in zip base
exec - do :; done
done zip.req generated
make ${PACKAGE_ast_INCLUDE}/zip.h
exec - cp zip.h ${PACKAGE_ast_INCLUDE}/zip.h
done ${PACKAGE_ast_INCLUDE}/zip.h generated
$ mamake -N -r '*/*'
