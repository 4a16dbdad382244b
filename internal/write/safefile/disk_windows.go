package safefile

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

// An open file cannot be removed.
const removesOpenFiles = false

func busy(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED)
}

// forbidden reports whether err says that we may not write there.
func forbidden(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, windows.ERROR_WRITE_PROTECT)
}

// syncFolder does nothing: Windows has no such call, and NTFS logs renames in order.
func syncFolder(string) error { return nil }

// copyAccess gives f the access list of the file at like, where that has one.
func copyAccess(f *os.File, accessLike string) error {
	const list = windows.DACL_SECURITY_INFORMATION
	descriptor, err := windows.GetNamedSecurityInfo(accessLike, windows.SE_FILE_OBJECT, list)
	if err != nil || descriptor == nil {
		return nil // the file system keeps none
	}
	entries, _, err := descriptor.DACL()
	if err != nil || entries == nil {
		return nil
	}
	var inheritance windows.SECURITY_INFORMATION = windows.UNPROTECTED_DACL_SECURITY_INFORMATION
	if control, _, err := descriptor.Control(); err == nil && control&windows.SE_DACL_PROTECTED != 0 {
		inheritance = windows.PROTECTED_DACL_SECURITY_INFORMATION
	}
	return windows.SetNamedSecurityInfo(f.Name(), windows.SE_FILE_OBJECT, list|inheritance, nil, nil, entries, nil)
}

// ownerOnly lets in the present user alone, where the file system keeps access lists.
func ownerOnly(f *os.File) error {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return err
	}
	descriptor, err := windows.SecurityDescriptorFromString("D:P(A;;FA;;;" + user.User.Sid.String() + ")")
	if err != nil {
		return err
	}
	list, _, err := descriptor.DACL()
	if err != nil {
		return err
	}
	const what = windows.DACL_SECURITY_INFORMATION | windows.PROTECTED_DACL_SECURITY_INFORMATION
	err = windows.SetNamedSecurityInfo(f.Name(), windows.SE_FILE_OBJECT, what, nil, nil, list, nil)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
