/* Virtual ATM cards, for tests in the guest only. Devices 0 and 1 are the two
 * ends of a line, and so are 2 and 3, and so on.
 *
 * /proc/net/atm/vatm:N lists a device's VCCs with the QoS that it was given.
 * /sys/module/vatm/parameters/control takes "SETTING DEVICE VALUE":
 *
 *	carrier	0 cuts the line at this device
 *	present	0 pulls the card out
 *	refuse	a VCI that cannot be opened
 *	fixed	1 refuses to change the QoS of an open VCC
 *	stall	1 keeps what is sent, as a card does while it shapes
 *	tap	1 gives every raw cell that arrives to the device's first raw VCC
 *	alias	a VCI whose frames are sent on the one below it
 *	flush	returns once no line holds anything
 */
#include <linux/atmdev.h>
#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/module.h>

#define CARDS 8
#define VPI_BITS 4
#define VCI_BITS 12
#define LINE_QUEUE 4096

struct card {
	struct atm_dev *dev;
	struct list_head channels;
	struct sk_buff_head arriving, stalled;
	struct tasklet_struct receiver;
	int refuse, alias;
	bool cut, fixed, stall, tap;

	/* Guards channels, and keeps a VCC open while something is pushed to it. */
	spinlock_t lock;
};

struct channel {
	struct list_head list;
	struct atm_vcc *vcc;
};

/* Travels with a cell or frame on the line. */
struct address {
	int vpi, vci, aal;
};

static struct card cards[CARDS];
static atomic_t on_the_lines;

static int reserved(const struct atm_qos *qos)
{
	return qos->txtp.traffic_class == ATM_CBR ? qos->txtp.pcr : 0;
}

static bool admits(struct card *card, const struct atm_vcc *vcc, const struct atm_qos *qos)
{
	long sum = reserved(qos);
	struct channel *other;

	list_for_each_entry(other, &card->channels, list)
		if (other->vcc != vcc && other->vcc->dev == vcc->dev)
			sum += reserved(&other->vcc->qos);
	return sum <= ATM_OC3_PCR;
}

static int vatm_open(struct atm_vcc *vcc)
{
	struct card *card = vcc->dev->dev_data;
	struct channel *channel;
	bool admitted;

	if (card->refuse && vcc->vci == card->refuse)
		return -EIO;
	channel = kzalloc(sizeof(*channel), GFP_KERNEL);
	if (!channel)
		return -ENOMEM;
	channel->vcc = vcc;
	spin_lock_bh(&card->lock);
	admitted = admits(card, vcc, &vcc->qos);
	if (admitted)
		list_add_tail(&channel->list, &card->channels);
	spin_unlock_bh(&card->lock);
	if (!admitted) {
		kfree(channel);
		return -EAGAIN;
	}
	vcc->dev_data = channel;
	set_bit(ATM_VF_ADDR, &vcc->flags);
	set_bit(ATM_VF_READY, &vcc->flags);
	return 0;
}

static int vatm_change_qos(struct atm_vcc *vcc, struct atm_qos *qos, int flags)
{
	struct card *card = vcc->dev->dev_data;
	bool admitted;

	if (card->fixed)
		return -EOPNOTSUPP;
	spin_lock_bh(&card->lock);
	admitted = admits(card, vcc, qos);
	if (admitted)
		vcc->qos = *qos;
	spin_unlock_bh(&card->lock);
	return admitted ? 0 : -EAGAIN;
}

static void transmit(struct card *card, struct sk_buff *sent)
{
	struct card *far = &cards[(card - cards) ^ 1];
	struct atm_vcc *vcc = ATM_SKB(sent)->vcc;
	struct address to = { vcc->vpi, vcc->vci - (card->alias && vcc->vci == card->alias), vcc->qos.aal };
	struct sk_buff *copy = NULL;

	/* A raw cell goes where its own header says, so a wrong header shows. */
	if (to.aal == ATM_AAL0) {
		u32 header = 0;

		if (sent->len == ATM_AAL0_SDU)
			memcpy(&header, sent->data, sizeof(header));
		to.vpi = header >> ATM_HDR_VPI_SHIFT;
		to.vci = (header & ATM_HDR_VCI_MASK) >> ATM_HDR_VCI_SHIFT;
	}
	/* Drivers take only linear buffers. */
	if (!skb_is_nonlinear(sent) && vcc->qos.txtp.traffic_class != ATM_NONE &&
	    !card->cut && !far->cut && skb_queue_len_lockless(&far->arriving) < LINE_QUEUE)
		copy = alloc_skb(sent->len, GFP_ATOMIC);
	atomic_inc(copy ? &vcc->stats->tx : &vcc->stats->tx_err);
	if (copy) {
		skb_put_data(copy, sent->data, sent->len);
		memcpy(copy->cb, &to, sizeof(to));
		atomic_inc(&on_the_lines);
		skb_queue_tail(&far->arriving, copy);
		local_bh_disable();
		tasklet_schedule(&far->receiver);
		local_bh_enable();
	}
	vcc->pop(vcc, sent);
}

static int vatm_send(struct atm_vcc *vcc, struct sk_buff *skb)
{
	struct card *card = vcc->dev->dev_data;

	ATM_SKB(skb)->vcc = vcc;
	if (card->stall)
		skb_queue_tail(&card->stalled, skb);
	else
		transmit(card, skb);
	return 0;
}

static void drain(struct card *card)
{
	struct sk_buff *skb;

	while ((skb = skb_dequeue(&card->stalled)))
		transmit(card, skb);
}

static void vatm_close(struct atm_vcc *vcc)
{
	struct card *card = vcc->dev->dev_data;
	struct channel *channel = vcc->dev_data;

	drain(card);
	spin_lock_bh(&card->lock);
	list_del(&channel->list);
	spin_unlock_bh(&card->lock);
	kfree(channel);
	clear_bit(ATM_VF_ADDR, &vcc->flags);
}

static struct atm_vcc *receiver_of(struct card *card, const struct address *to)
{
	struct channel *channel;

	list_for_each_entry(channel, &card->channels, list) {
		struct atm_vcc *vcc = channel->vcc;

		if (vcc->dev == card->dev && vcc->qos.aal == to->aal && vcc->qos.rxtp.traffic_class != ATM_NONE &&
		    ((card->tap && to->aal == ATM_AAL0) || (vcc->vpi == to->vpi && vcc->vci == to->vci)))
			return vcc;
	}
	return NULL;
}

static void receive(struct tasklet_struct *tasklet)
{
	struct card *card = from_tasklet(card, tasklet, receiver);
	struct sk_buff *skb;

	for (int budget = 64; budget && (skb = skb_dequeue(&card->arriving)); budget--) {
		struct atm_vcc *vcc;

		spin_lock(&card->lock);
		vcc = receiver_of(card, (struct address *)skb->cb);
		memset(skb->cb, 0, sizeof(skb->cb));
		if (vcc && atm_charge(vcc, skb->truesize)) {
			vcc->push(vcc, skb);
			atomic_inc(&vcc->stats->rx);
		} else {
			kfree_skb(skb);
		}
		spin_unlock(&card->lock);
		atomic_dec(&on_the_lines);
	}
	if (!skb_queue_empty_lockless(&card->arriving))
		tasklet_schedule(tasklet);
}

static int vatm_proc_read(struct atm_dev *dev, loff_t *pos, char *page)
{
	static const char *const classes[] = { "off", "ubr", "cbr", "vbr", "abr", "any" };
	struct card *card = dev->dev_data;
	struct channel *channel;
	loff_t skip = *pos;
	int length = 0;

	spin_lock_bh(&card->lock);
	list_for_each_entry(channel, &card->channels, list) {
		const struct atm_vcc *vcc = channel->vcc;
		const struct atm_trafprm *tx = &vcc->qos.txtp, *rx = &vcc->qos.rxtp;

		if (skip--)
			continue;
		length = sprintf(page, "%d/%d aal%d tx %s pcr=%d cdv=%d rx %s pcr=%d cdv=%d\n",
				 vcc->vpi, vcc->vci, vcc->qos.aal == ATM_AAL0 ? 0 : vcc->qos.aal,
				 classes[tx->traffic_class], tx->pcr, tx->max_cdv,
				 classes[rx->traffic_class], rx->pcr, rx->max_cdv);
		break;
	}
	spin_unlock_bh(&card->lock);
	return length;
}

static const struct atmdev_ops vatm_ops = {
	.open = vatm_open,
	.close = vatm_close,
	.send = vatm_send,
	.change_qos = vatm_change_qos,
	.proc_read = vatm_proc_read,
	.owner = THIS_MODULE,
};

static int plug(struct card *card)
{
	struct atm_dev *dev = atm_dev_register("vatm", NULL, &vatm_ops, card - cards, NULL);

	if (!dev)
		return -EBUSY;
	dev->dev_data = card;
	dev->link_rate = ATM_OC3_PCR;
	dev->ci_range.vpi_bits = VPI_BITS;
	dev->ci_range.vci_bits = VCI_BITS;
	atm_dev_signal_change(dev, card->cut ? ATM_PHY_SIG_LOST : ATM_PHY_SIG_FOUND);
	WRITE_ONCE(card->dev, dev);
	return 0;
}

static int control(const char *text, const struct kernel_param *param)
{
	unsigned int number, value;
	struct card *card;
	char setting[16];

	if (sscanf(text, "%15s %u %u", setting, &number, &value) != 3 || number >= CARDS)
		return -EINVAL;
	card = &cards[number];
	if (!strcmp(setting, "carrier")) {
		card->cut = !value;
		if (card->dev)
			atm_dev_signal_change(card->dev, value ? ATM_PHY_SIG_FOUND : ATM_PHY_SIG_LOST);
	} else if (!strcmp(setting, "present")) {
		if (value && !card->dev)
			return plug(card);
		if (!value && card->dev)
			atm_dev_deregister(xchg(&card->dev, NULL));
	} else if (!strcmp(setting, "refuse")) {
		card->refuse = value;
	} else if (!strcmp(setting, "fixed")) {
		card->fixed = value;
	} else if (!strcmp(setting, "alias")) {
		card->alias = value;
	} else if (!strcmp(setting, "tap")) {
		card->tap = value;
	} else if (!strcmp(setting, "flush")) {
		while (atomic_read(&on_the_lines))
			usleep_range(50, 100);
	} else if (!strcmp(setting, "stall")) {
		card->stall = value;
		if (!value)
			drain(card);
	} else {
		return -EINVAL;
	}
	return 0;
}

static const struct kernel_param_ops control_ops = { .set = control };
module_param_cb(control, &control_ops, NULL, 0200);

/* There is no exit function: the module stays until the guest is turned off. */
static int __init vatm_init(void)
{
	for (struct card *card = cards; card < cards + CARDS; card++) {
		INIT_LIST_HEAD(&card->channels);
		spin_lock_init(&card->lock);
		skb_queue_head_init(&card->arriving);
		skb_queue_head_init(&card->stalled);
		tasklet_setup(&card->receiver, receive);
		if (plug(card))
			pr_err("vatm: device %td is taken\n", card - cards);
	}
	return 0;
}
module_init(vatm_init);

MODULE_DESCRIPTION("Pairs of virtual ATM cards, for tests");
MODULE_LICENSE("Dual MIT/GPL");
