// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver for QEMU's "edu" device. What is written to /dev/buddy-edu goes by
 * DMA into the device, and by DMA back into a buffer that a process can map.
 */
#include <linux/interrupt.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/sizes.h>
#include <linux/wait.h>

#include <buddy.h>

#define EDU_IRQ_STATUS	0x24
#define EDU_IRQ_ACK	0x64
#define EDU_DMA_SOURCE	0x80
#define EDU_DMA_TARGET	0x88
#define EDU_DMA_COUNT	0x90
#define EDU_DMA_COMMAND	0x98

#define EDU_DMA_START	BIT(0)
#define EDU_DMA_TO_RAM	BIT(1)
#define EDU_DMA_RAISE	BIT(2)
#define EDU_IRQ_DMA	BIT(8)

/* The device's own memory. Some versions of QEMU refuse its last byte. */
#define EDU_MEMORY	0x40000
#define EDU_MAX_COUNT	(SZ_4K - 1)

struct edu_event {
	struct llist_node link;
	u32 status;
};

struct edu {
	void __iomem *registers;
	struct buddy_pool *pool;
	struct buddy_cache *events;
	void *buffer;			/* what a process maps */
	struct llist_head pending;	/* events, from the interrupt handler */
	wait_queue_head_t wait;
};

/* One device, and one transfer at a time. Files may stay open after the device has gone. */
static DEFINE_MUTEX(edu_lock);
static struct edu *the_edu;

static irqreturn_t edu_interrupt(int irq, void *data)
{
	struct edu *edu = data;
	u32 status = readl(edu->registers + EDU_IRQ_STATUS);
	struct edu_event *event;

	if (!status)
		return IRQ_NONE;
	writel(status, edu->registers + EDU_IRQ_ACK);

	event = buddy_cache_alloc(edu->events, GFP_ATOMIC);
	if (event) {
		event->status = status;
		llist_add(&event->link, &edu->pending);
		wake_up(&edu->wait);
	}
	return IRQ_HANDLED;
}

/* Free the pending events, and return what they said. */
static u32 edu_take_events(struct edu *edu)
{
	struct edu_event *event, *next;
	u32 status = 0;

	llist_for_each_entry_safe(event, next, llist_del_all(&edu->pending), link) {
		status |= event->status;
		buddy_cache_free(edu->events, event);
	}
	return status;
}

static int edu_transfer(struct edu *edu, u32 bus, size_t count, u32 direction)
{
	writel(direction ? EDU_MEMORY : bus, edu->registers + EDU_DMA_SOURCE);
	writel(direction ? bus : EDU_MEMORY, edu->registers + EDU_DMA_TARGET);
	writel(count, edu->registers + EDU_DMA_COUNT);
	writel(EDU_DMA_START | EDU_DMA_RAISE | direction, edu->registers + EDU_DMA_COMMAND);

	wait_event_timeout(edu->wait, !llist_empty(&edu->pending), 10 * HZ);
	return edu_take_events(edu) & EDU_IRQ_DMA ? 0 : -ETIMEDOUT;
}

static int edu_round_trip(struct edu *edu, const void *data, size_t count)
{
	dma_addr_t bus;
	void *outgoing = buddy_alloc_dma(edu->pool, count, GFP_KERNEL, &bus);
	int err;

	if (!outgoing)
		return -ENOMEM;
	memcpy(outgoing, data, count);
	err = edu_transfer(edu, bus, count, 0);
	buddy_free(edu->pool, outgoing);
	bus = buddy_dma_addr(edu->pool, edu->buffer);
	return err ?: edu_transfer(edu, bus, count, EDU_DMA_TO_RAM);
}

static ssize_t edu_write(struct file *file, const char __user *from, size_t count, loff_t *pos)
{
	void *data;
	int err;

	if (!count || count > EDU_MAX_COUNT)
		return -EINVAL;
	/* Before the lock: a page fault takes the mmap lock, under which edu_mmap() runs. */
	data = memdup_user(from, count);
	if (IS_ERR(data))
		return PTR_ERR(data);
	mutex_lock(&edu_lock);
	err = the_edu ? edu_round_trip(the_edu, data, count) : -ENODEV;
	mutex_unlock(&edu_lock);
	kfree(data);
	return err ? err : count;
}

static int edu_mmap(struct file *file, struct vm_area_struct *vma)
{
	int err;

	mutex_lock(&edu_lock);
	err = the_edu ? buddy_mmap(the_edu->pool, the_edu->buffer, vma) : -ENODEV;
	mutex_unlock(&edu_lock);
	return err;
}

static const struct file_operations edu_fops = {
	.owner = THIS_MODULE,
	.write = edu_write,
	.mmap = edu_mmap,
};

static struct miscdevice edu_misc = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "buddy-edu",
	.fops = &edu_fops,
};

/* Runs after the interrupt is released, and before the cache and the pool are. */
static void edu_free_memory(void *data)
{
	struct edu *edu = data;

	edu_take_events(edu);
	buddy_free(edu->pool, edu->buffer);
}

static int edu_get_memory(struct edu *edu, struct device *dev)
{
	const struct buddy_pool_args pool_args = { .flags = BUDDY_COHERENT, .dev = dev };
	/* With a reserve, the interrupt handler is not refused however full the pool is. */
	const struct buddy_cache_args event_args = { .reserve = 16 };
	int err = dma_set_mask_and_coherent(dev, DMA_BIT_MASK(28));

	if (err)
		return err;
	edu->pool = devm_buddy_pool_create(dev, "edu", SZ_256K, &pool_args);
	if (IS_ERR(edu->pool))
		return PTR_ERR(edu->pool);
	edu->events = devm_buddy_cache_create(dev, edu->pool, "event", sizeof(struct edu_event),
					      &event_args);
	if (IS_ERR(edu->events))
		return PTR_ERR(edu->events);
	edu->buffer = buddy_block_alloc_user(edu->pool, SZ_4K, GFP_KERNEL);
	if (!edu->buffer)
		return -ENOMEM;
	return devm_add_action_or_reset(dev, edu_free_memory, edu);
}

static int edu_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct edu *edu = devm_kzalloc(&pdev->dev, sizeof(*edu), GFP_KERNEL);
	int err;

	if (!edu)
		return -ENOMEM;
	init_waitqueue_head(&edu->wait);
	err = pcim_enable_device(pdev);
	if (err)
		return err;
	edu->registers = pcim_iomap(pdev, 0, 0);
	if (!edu->registers)
		return -ENOMEM;
	err = edu_get_memory(edu, &pdev->dev);
	if (err)
		return err;
	err = devm_request_irq(&pdev->dev, pdev->irq, edu_interrupt, IRQF_SHARED, "buddy-edu", edu);
	if (err)
		return err;
	pci_set_master(pdev);

	/* A second device has already been turned away, by the name of its pool. */
	err = misc_register(&edu_misc);
	mutex_lock(&edu_lock);
	the_edu = err ? NULL : edu;
	mutex_unlock(&edu_lock);
	return err;
}

static void edu_remove(struct pci_dev *pdev)
{
	misc_deregister(&edu_misc);
	mutex_lock(&edu_lock);
	the_edu = NULL;
	mutex_unlock(&edu_lock);
	pci_clear_master(pdev);
}

static const struct pci_device_id edu_ids[] = {
	{ PCI_DEVICE(0x1234, 0x11e8) },
	{}
};
MODULE_DEVICE_TABLE(pci, edu_ids);

static struct pci_driver edu_driver = {
	.name = "buddy-edu",
	.id_table = edu_ids,
	.probe = edu_probe,
	.remove = edu_remove,
};
module_pci_driver(edu_driver);

MODULE_DESCRIPTION("DMA, interrupts and mmap with the buddy allocator, on QEMU's edu device");
MODULE_LICENSE("GPL");
