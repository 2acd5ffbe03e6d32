// SPDX-License-Identifier: GPL-2.0-only
// Every form of new and delete ends up in the library. The exit status says whether it did.
#include <cstdint>
#include <new>

#include <buddy.h>

static bool is_live(const void *ptr)
{
	return buddy_usable_size(buddy_pool_default(), ptr);
}

template <typename Delete> static bool round_trip(void *ptr, std::size_t align, Delete undo)
{
	const bool served = is_live(ptr) && !(reinterpret_cast<std::uintptr_t>(ptr) % align);

	undo(ptr);
	return served && !is_live(ptr);
}

static bool refusal_throws()
{
	try {
		return !operator new(SIZE_MAX / 2);
	} catch (const std::bad_alloc &) {
		return !operator new(SIZE_MAX / 2, std::nothrow);
	}
}

int main()
{
	constexpr std::align_val_t wide{ 512 };

	return !(round_trip(operator new(40), 16, [](void *p) { operator delete(p); }) &&
		 round_trip(operator new(0), 16, [](void *p) { operator delete(p, 0UL); }) &&
		 round_trip(operator new[](900), 16, [](void *p) { operator delete[](p, 900); }) &&
		 round_trip(operator new(40, std::nothrow), 16, [](void *p) { operator delete(p); }) &&
		 round_trip(operator new(40, wide), 512, [](void *p) { operator delete(p, wide); }) &&
		 round_trip(operator new[](900, wide), 512,
			    [](void *p) { operator delete[](p, 900, wide); }) &&
		 refusal_throws());
}
