// SPDX-License-Identifier: GPL-2.0-only
/// Move a driver from dma_pool, kmem_cache and mempool to buddy.
///
/// This converts all that it matches. scripts/port.py first hides from it what is
/// not safe to convert, and afterwards adds the #include.
// Options: --no-includes --include-headers

@initialize:python@
@@
import re

def cache_args(**fields):
    given = ", ".join(f".{name} = {value}" for name, value in fields.items() if value != "0")
    return cocci.make_ident(f"&(struct buddy_cache_args){{ {given} }}" if given else "NULL")

def alignment(align, flags):
    if "SLAB_HWCACHE_ALIGN" not in flags:
        return align
    return "cache_line_size()" if align == "0" else f"max_t(size_t, {align}, cache_line_size())"

def tidy(text):
    return re.sub(r" ?(->|\.|\() ?| (?=[),])", lambda match: match[1] or "", text)

// Creation. UNCHECKED() marks a call whose errors are still to be converted.

@dma_create@
expression name, dev, size, align, boundary, node;
@@
(
- dma_pool_create(name, dev, size, align, boundary)
+ UNCHECKED(buddy_dma_cache_create(name, dev, size, align, boundary))
|
- dma_pool_create_node(name, dev, size, align, boundary, node)
+ UNCHECKED(buddy_dma_cache_create(name, dev, size, align, boundary))
|
- dmam_pool_create(name, dev, size, align, boundary)
+ UNCHECKED(devm_buddy_dma_cache_create(name, dev, size, align, boundary))
)

@slab@
position p;
expression name, size, align, flags;
@@
kmem_cache_create@p(name, size, align, flags, NULL)

@script:python slab_args@
p << slab.p;
align << slab.align;
flags << slab.flags;
args;
@@
coccinelle.args = cache_args(align=alignment(tidy(align), flags))

@slab_create@
position slab.p;
expression name, size, align, flags;
identifier slab_args.args;
@@
- kmem_cache_create@p(name, size, align, flags, NULL)
+ UNCHECKED(buddy_cache_create(NULL, name, size, args))

@typed@
position p;
identifier tag;
expression flags;
@@
KMEM_CACHE@p(tag, flags)

@script:python typed_args@
p << typed.p;
tag << typed.tag;
flags << typed.flags;
label;
size;
args;
@@
coccinelle.label = cocci.make_ident(f'"{tag}"')
coccinelle.size = cocci.make_ident(f"sizeof(struct {tag})")
coccinelle.args = cache_args(align=alignment(f"__alignof__(struct {tag})", flags))

@typed_create@
position typed.p;
identifier tag, typed_args.label, typed_args.size, typed_args.args;
expression flags;
@@
- KMEM_CACHE@p(tag, flags)
+ UNCHECKED(buddy_cache_create(NULL, label, size, args))

@slab_reserve@
expression count, cache, gfp, node;
@@
(
- mempool_create_slab_pool(count, cache)
+ UNCHECKED(buddy_cache_create_like(cache, count))
|
- mempool_create(count, mempool_alloc_slab, mempool_free_slab, cache)
+ UNCHECKED(buddy_cache_create_like(cache, count))
|
- mempool_create_node(count, mempool_alloc_slab, mempool_free_slab, cache, gfp, node)
+ UNCHECKED(buddy_cache_create_like(cache, count))
)

@heap@
position p;
expression count, size;
@@
(
mempool_create_kmalloc_pool@p(count, size)
|
mempool_create@p(count, mempool_kmalloc, mempool_kfree, size)
|
mempool_create_node@p(count, mempool_kmalloc, mempool_kfree, size, ...)
)

// kmalloc() memory is aligned for DMA.
@script:python heap_args@
p << heap.p;
count << heap.count;
size << heap.size;
bytes;
args;
@@
reserve = count if re.fullmatch(r"[1-9]\d*", count) else f"({tidy(count)}) ?: 1"
coccinelle.bytes = cocci.make_ident(re.sub(r"^\(void \*\) ?", "(size_t)", tidy(size)))
coccinelle.args = cache_args(flags="BUDDY_WAIT", align="cache_line_size()", reserve=reserve)

@heap_reserve@
position heap.p;
identifier create, heap_args.bytes, heap_args.args;
@@
- create@p(...)
+ UNCHECKED(buddy_cache_create(NULL, KBUILD_MODNAME, bytes, args))

// Errors. The driver may test its pointer for NULL anywhere, so no ERR_PTR() stays in it.

@checked_block disable is_null, isnt_null1, braces0, braces1, braces2, braces3, braces4, unlikely@
expression cache, call;
@@
  cache =
- UNCHECKED(call)
+ call
  ;
- if (\(!cache\|cache == NULL\))
+ if (IS_ERR(cache))
  {
+ cache = NULL;
  ...
  }

@checked disable is_null, isnt_null1, unlikely@
expression cache, call;
statement leave;
@@
  cache =
- UNCHECKED(call)
+ call
  ;
  if (
- \(!cache\|cache == NULL\)
+ IS_ERR(cache)
  )
+ {
+ cache = NULL;
  leave
+ }

@elsewhere@
@@
- UNCHECKED
+ buddy_cache_or_null
  (...)

// Calls, and then types.

@@
expression cache, object;
@@
- mempool_free(object, cache)
+ buddy_cache_free(cache, object)

@calls@
@@
(
- dma_pool_alloc
+ buddy_cache_alloc_dma
  (...)
|
- dma_pool_zalloc
+ buddy_cache_zalloc_dma
  (...)
|
- dma_pool_free
+ buddy_cache_free_dma
  (...)
|
- \(kmem_cache_alloc\|mempool_alloc\)
+ buddy_cache_alloc
  (...)
|
- kmem_cache_alloc_node
+ buddy_cache_alloc_node
  (...)
|
- kmem_cache_zalloc
+ buddy_cache_zalloc
  (...)
|
- kmem_cache_free
+ buddy_cache_free
  (...)
|
- \(dma_pool_destroy\|kmem_cache_destroy\|mempool_destroy\)
+ buddy_cache_destroy
  (...)
)

@@ @@
- struct dma_pool
+ struct buddy_cache

@@ @@
- struct kmem_cache
+ struct buddy_cache

@@ @@
- struct mempool
+ struct buddy_cache

@@ typedef mempool_t; @@
- mempool_t
+ struct buddy_cache
