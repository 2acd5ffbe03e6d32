// SPDX-License-Identifier: GPL-2.0-only
/* usage: usb-reset /dev/bus/usb/BUS/DEVICE */
#include <fcntl.h>
#include <linux/usbdevice_fs.h>
#include <sys/ioctl.h>

int main(int argc, char **argv)
{
	return argc != 2 || ioctl(open(argv[1], O_WRONLY), USBDEVFS_RESET, 0);
}
